PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test install bounds long verify oldest lint manual figures meadows

demo test install:
	$(PYTHON) run.py $@ --venv $(VENV)

# The compiled field against the Mesa one, with every index checked.
bounds: install
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -m 'not slow' tests/abm/field/compiled

# The tests that take seconds each, and the check that the generated pages are current.
long: install
	$(BIN)/pytest -m 'long and not slow' -n auto --dist worksteal

# The long statistical checks.
verify: install oldest long
	$(BIN)/pytest -m slow -n auto --dist worksteal

# The quick tests, with each library that the product needs at its lower bound.
# libRoadRunner needs a later NumPy, so the SBML tests skip.
oldest: install
	$(BIN)/python -m venv --clear $(VENV)-oldest
	sed -n '/^dependencies/,/^]/s/^ *"\([a-z0-9-]*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml > $(VENV)-oldest/pins
	$(VENV)-oldest/bin/python -m pip install --quiet --constraint $(VENV)-oldest/pins \
		--editable '.[app,dask,sensitivity]' hypothesis pytest pytest-xdist selenium
	$(VENV)-oldest/bin/pytest -n auto --dist worksteal -W ignore::DeprecationWarning

# The field's presets, in about an hour. A test then says which defaults have to follow.
meadows: install
	$(BIN)/python experiments/scripts/calibration.py
	cp results/calibration/meadows.csv abm/field
	cp results/calibration/patterns.png results/calibration/parameters.png docs/images

# The manual's other figures, in about two hours.
SCRIPTS := $(filter-out %/__init__.py %/calibration.py,$(wildcard experiments/scripts/*.py))
figures: install
	for script in $(SCRIPTS); do $(BIN)/python $$script || exit 1; done
	cp results/cross_check/brno.png results/one_hitchhike/ride.gif docs/images
	cp results/assumptions/sensitivity.png results/bifurcations/bifurcations.png docs/images
	cp results/claims/convergence.png docs/images
	for topic in common-rides best-dose evolving-dose further hitchhiking measure-next; do \
		case $$topic in common-rides|evolving-dose|measure-next) meadows=50;; *) meadows=100;; esac; \
		$(BIN)/espionage ask $$topic --meadows $$meadows --seed 1 --out results/$$topic --force || exit 1; \
		cp results/$$topic/$$topic.png docs/images; done
	cp results/ranking/errors.png docs/images/rank-errors.png
	cp results/ranking/ranking.csv results/ranking/yardsticks.csv results/ranking_elsewhere/errors.csv \
		results/best_dose/gains.csv experiments/questions/demo/full_runs
	$(BIN)/espionage rank --preset 0.2 --replicates 48 --size 1 --starts 1 --seed 1 --out results/ranking --force
	cp results/ranking/responses.png docs/images/rank-responses.png
	cp results/small_populations/rungs.png docs/images/ladder-brno.png
	cp results/small_populations/refuge.png docs/images/ladder-refuge.png

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy run.py
	$(BIN)/lint-imports --no-cache

# The manual as a site, in site/. A broken link fails it.
manual: install
	$(BIN)/mkdocs build --strict

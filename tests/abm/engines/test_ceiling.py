from dataclasses import replace

import numpy as np
import pytest
from engine_cases import LOGISTIC, NURSERY, both_engines, scenario

CASES = {
    "rules": scenario(LOGISTIC, [20], 40, arrival=0, birth=1, death=0, crowding=0),
    "timers": scenario(NURSERY, (0, 9), 90, laying=0, death=0.1, fertility=2, age=1),
}


@both_engines
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
@pytest.mark.long
def test_a_run_is_held_at_the_event_that_passes_the_ceiling(engine, case):
    changes = np.array([[e.effect.change(k) for k in case.twin.kinds] for e in case.twin.events])
    for run in engine.run(replace(case, ceiling=300), 1, range(40)):
        assert run.census[-1].max() == 301
        assert (run.census[-1] == case.founders + run.fired @ changes).all()

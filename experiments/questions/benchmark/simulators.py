"""One network on each simulator, each in the quickest way that it offers from Python."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from experiments.questions.benchmark.networks import Network
from experiments.questions.benchmark.probe import cpu_seconds, peak_megabytes, timed

if TYPE_CHECKING:
    from abm.engines.scenario import Scenario

POINTS = 11
Census = NDArray[np.float64]  # replicates × times × kinds
Simulate = Callable[[float, int], Census]  # given a size and a number of replicates


def scenario(network: Network, size: float) -> "Scenario":
    from abm.engines.scenario import Scenario
    from abm.rules import Effect, Kind, Rule, Twin

    rules = []
    for i, reaction in enumerate(network.reactions):
        before, after = Counter(reaction.reactants), Counter(reaction.products)
        rate = " * ".join([f"k{i}", *reaction.reactants])
        rules.append(Rule(rate, rate, Effect(born=after - before, dies=before - after)))
    return Scenario(
        Twin({kind: Kind(kind) for kind in network.start}, tuple(rules)),
        {f"k{i}": reaction.constant for i, reaction in enumerate(network.reactions)},
        tuple(network.founders(size).values()),
        size,
        np.linspace(0, network.until, POINTS),
    )


def counts(network: Network) -> Simulate:
    from abm.engines.counts import run

    def simulate(size: float, replicates: int) -> Census:
        runs = run(scenario(network, size), 1, range(replicates))
        return np.array([one.census for one in runs], float)

    return simulate


def rebop(network: Network) -> Simulate:
    gillespie = import_module("rebop").Gillespie

    def simulate(size: float, replicates: int) -> Census:
        model, rng = gillespie(), np.random.default_rng(1)
        for reaction in network.reactions:
            model.add_reaction(reaction.per_individual(size), *map(list, reaction[1:]))
        founders = network.founders(size)
        runs = (model.run(founders, network.until, POINTS - 1, rng=rng) for _ in range(replicates))
        return np.array([np.column_stack([run[k].values for k in founders]) for run in runs], float)

    return simulate


def roadrunner(network: Network) -> Simulate:
    model = import_module("roadrunner").RoadRunner()
    model.addCompartment("space", 1.0, False)
    for kind in network.start:
        model.addSpecies(kind, "space", hasOnlySubstanceUnits=True, forceRegenerate=False)
    for i, (_, reactants, products) in enumerate(network.reactions):
        model.addParameter(f"k{i}", 0.0, False)
        before, after = Counter(reactants), Counter(products)
        sides = (list(side.elements()) for side in (before - after, after - before))
        model.addReaction(f"r{i}", *sides, " * ".join([f"k{i}", *reactants]), False)
    model.regenerateModel()
    model.setIntegrator("gillespie")
    model.integrator.seed, model.integrator.variable_step_size = 1, False

    def once(size: float) -> Any:
        model.reset()
        for kind, number in network.founders(size).items():
            model[kind] = number
        for i, reaction in enumerate(network.reactions):
            model[f"k{i}"] = reaction.per_individual(size)
        return np.array(model.simulate(0, network.until, POINTS, list(network.start)))

    return lambda size, replicates: np.array([once(size) for _ in range(replicates)])


def gillespy2(network: Network) -> Simulate:
    peer = import_module("gillespy2")
    model = peer.Model()
    model.add_species([peer.Species(kind, 0, mode="discrete") for kind in network.start])
    for i, (_, reactants, products) in enumerate(network.reactions):
        model.add_parameter(peer.Parameter(f"k{i}", "0"))
        sides = dict(Counter(reactants)), dict(Counter(products))
        model.add_reaction(peer.Reaction(f"r{i}", *sides, rate=f"k{i}"))
    model.timespan(np.linspace(0, network.until, POINTS))
    solver = peer.SSACSolver(model, variable=True)

    def simulate(size: float, replicates: int) -> Census:
        constants = {f"k{i}": r.per_individual(size) for i, r in enumerate(network.reactions)}
        values = constants | network.founders(size)
        runs = solver.run(number_of_trajectories=replicates, seed=1, variables=values)
        return np.array([np.column_stack([run[k] for k in network.start]) for run in runs], float)

    return simulate


@dataclass(frozen=True)
class Trial:
    start_up: float  # seconds, from the start of the process to the end of a first, empty run
    empty_run: float  # seconds for each further run in which nothing happens
    large_run: float
    megabytes: float
    census: Census  # at the small size


def start_up(simulator: Callable[[Network], Simulate], network: Network) -> float:
    simulator(network)(1e-3, 1)
    return cpu_seconds()


def trial(simulator: Callable[[Network], Simulate], network: Network, replicates: int) -> Trial:
    simulate, nobody = simulator(network), 1e-3
    simulate(nobody, 1)
    started = cpu_seconds()
    empty = timed(simulate, nobody, replicates)[1] / replicates
    census = simulate(network.small, replicates)
    together = 32 if simulator is counts else 1
    # The best of several, because other work on the machine can only slow a run down.
    large = min(timed(simulate, network.large, together)[1] for _ in range(3)) / together
    return Trial(started, empty, large, peak_megabytes(), census)

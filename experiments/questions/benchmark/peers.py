"""The `counts` engine beside other exact simulators, on the same networks."""

import tempfile
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import stats

from abm.engines import counts
from experiments.inputs import context
from experiments.inputs.errors import missing_extra
from experiments.questions.benchmark import simulators
from experiments.questions.benchmark.networks import Network
from experiments.questions.benchmark.probe import Failed, afresh
from experiments.questions.benchmark.simulators import Census, Trial

# The module that each needs, and how to run it.
PEERS = {
    "rebop": ("rebop", simulators.rebop),
    "libRoadRunner": ("roadrunner", simulators.roadrunner),
    "GillesPy2": ("gillespy2", simulators.gillespy2),
}
REPLICATES = 150
FALSE_ALARM = 1e-4


def agree(ours: Census, theirs: Census) -> bool:
    """Whether no kind's distribution differs at any time, by Kolmogorov and Smirnov's test."""
    chances = stats.ks_2samp(ours, theirs, method="asymp").pvalue
    return bool(chances.min() > FALSE_ALARM / chances.size)


def beside_peers(networks: Sequence[Network]) -> Iterator[dict[str, Any]]:
    tell = context.current().tell
    present = {name: peer for name, (module, peer) in PEERS.items() if find_spec(module)}
    for name in PEERS:
        if name not in present:
            tell(f"Skipped: {missing_extra(name, 'benchmark')}")

    for network in networks:
        tell(f"Timing {network.name}.")
        with tempfile.TemporaryDirectory() as folder:
            cache = {"ESPIONAGE_CACHE": folder}
            first = afresh(simulators.start_up, simulators.counts, network, environment=cache)
            ours = afresh(simulators.trial, simulators.counts, network, 1000, environment=cache)
        # The peers do not count their events. If they agree, they have as many as we do.
        runs = counts.run(simulators.scenario(network, network.large), 1, range(8))
        events = float(np.mean([run.fired.sum() for run in runs]))
        yield _row(network, "counts", ours, ours, events) | {"first_start_up_s": first}
        for name, peer in present.items():
            try:
                theirs = afresh(simulators.trial, peer, network, REPLICATES)
            except Failed as failure:
                tell(f"Skipped: {name} failed on {network.name}: {failure}")
            else:
                yield _row(network, name, theirs, ours, events)


def _row(network: Network, name: str, trial: Trial, ours: Trial, events: float) -> dict[str, Any]:
    row: dict[str, Any] = {"network": network.name, "simulator": name}
    if trial is not ours:
        row["agrees"] = agree(ours.census, trial.census)
        if not row["agrees"]:  # the speed of a different answer means nothing
            return row
    return row | {
        "events_per_s": events / (trial.large_run - trial.empty_run),
        "time_ratio": (trial.large_run - trial.empty_run) / (ours.large_run - ours.empty_run),
        "empty_run_s": trial.empty_run,
        "start_up_s": trial.start_up,
        "peak_mb": trial.megabytes,
    }

"""What a pulse does to the field: some are removed, and then adults are released."""

from typing import cast

from abm.field.compiled import butterflies, eggs, names, wasps
from abm.field.compiled.dice import chance
from abm.field.compiled.founders import found_one, scattered
from abm.field.compiled.individual import leave, living, tidy_roll
from abm.field.compiled.machine.layout import List
from abm.field.compiled.records import Actor, Butterfly, Clutch, Field, Larva, Pulse, Wasp


def carry_out(field: Field, pulse: Pulse) -> bool:
    """Whether there was room for those whom it releases."""
    thin(field, pulse.keep)
    released = 0
    for number in pulse.add:
        released += number
    if released and living(field) + released > field.most_agents:
        return False
    for stage in range(len(pulse.add)):
        for patch in scattered(field, pulse.add[stage]):
            found_one(field, names.NAIVE if stage == names.EXPERIENCED else stage, patch)
            if stage == names.EXPERIENCED:
                wasps.learn(field, patch.wasps[len(patch.wasps) - 1])
    field.work += len(field.roll) + released
    return True


def thin(field: Field, keep: List[float]) -> None:
    tidy_roll(field)
    for one in field.roll:
        if keep[one.stage] == 1:
            continue
        if one.stage == names.EGGS:
            for egg in cast(Clutch, one).eggs:
                if not egg.harmed and chance(field.dice) >= keep[names.EGGS]:
                    eggs.harm(field, egg)
        elif chance(field.dice) >= keep[one.stage]:
            _remove(field, one)


def _remove(field: Field, one: Actor) -> None:
    if one.stage in (names.MALES, names.VIRGINS, names.MATED):
        butterflies.die(field, cast(Butterfly, one), is_eaten=False)
    elif one.stage in (names.INNATE, names.NAIVE, names.EXPERIENCED):
        wasps.die(field, cast(Wasp, one))
    elif one.stage == names.LARVAE:
        eggs.larva_dies(field, cast(Larva, one))
    else:
        leave(field, one)

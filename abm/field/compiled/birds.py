"""Birds, which eat adult insects but do not depend on them."""

from abm.field.compiled import butterflies, wasps
from abm.field.compiled.agenda import add_habit, start_habits
from abm.field.compiled.dice import chance
from abm.field.compiled.individual import begin
from abm.field.compiled.machine.memory import new
from abm.field.compiled.meadow import any_patch, met
from abm.field.compiled.names import BIRD_DIES, BIRDS, BREED, HUNT
from abm.field.compiled.records import Bird, Field, Patch


def habits(field: Field) -> None:
    add_habit(field, BIRDS, HUNT, field.parameters.bird_visits)
    add_habit(field, BIRDS, BREED, field.parameters.bird_breeding)
    add_habit(field, BIRDS, BIRD_DIES, 1 / field.parameters.bird_life)


def new_bird(field: Field, patch: Patch) -> None:
    bird = new(field.memory, Bird)
    begin(field, bird, BIRDS, patch)
    start_habits(field, bird)


def hunt(field: Field, bird: Bird) -> None:
    patch = bird.patch = any_patch(field)
    for wasp in met(field, patch.wasps, field.meadow.catches_wasp):
        wasps.die(field, wasp)
    for sex in (patch.males, patch.females):
        for butterfly in met(field, sex, field.meadow.catches_butterfly):
            butterflies.die(field, butterfly, is_eaten=True)
            if chance(field.dice) < field.parameters.chick_per_butterfly:
                breed(field, bird)


def breed(field: Field, bird: Bird) -> None:
    new_bird(field, bird.patch)

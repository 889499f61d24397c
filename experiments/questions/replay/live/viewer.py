"""The page of `espionage app`. Only Solara's server imports this."""

# Solara's components have no types.
# mypy: disable-error-code="attr-defined, no-untyped-call"

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import solara

from abm.field.parameters import FieldParameters
from experiments.outputs.numerals import counted
from experiments.questions.replay.live.field import LiveField, curves_svg, meadow_picture
from experiments.questions.replay.rides import SPECIES

# Label, highest value and step. Each starts at the field's default.
SLIDERS = {
    "dose": ("Males' dose", 3, 0.1),
    "lure": ("Lure of the odor", 20, 0.1),
    "falling": ("Chance of a fall", 1, 0.01),
    "memory": ("Memory (days)", 20, 0.1),
    "start_innate_wasps": ("T. brassicae", 500, 10),
    "start_learning_wasps": ("T. evanescens", 1000, 10),
    "start_birds": ("Birds", 30, 1),
}
PAUSE, MOMENT_PAUSE = 0.1, 2.0  # seconds between pictures, and on a moment of a followed ride
MOST_LISTED = 24
# The two columns stack on a phone, with the buttons just above the meadow.
STYLE = """
.live { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 26rem), 1fr));
        gap: 1.5rem; padding: .7rem; max-width: 76rem; }
.live .buttons { display: flex; flex-wrap: wrap; gap: .4rem; margin-bottom: .4rem; }
.live .meadow { max-width: 78vh; }
.v-slider__thumb-label-container { display: block !important; }
.v-input__slider { margin-top: 30px !important; }
"""


@solara.component
def Page() -> None:
    defaults = {name: getattr(FieldParameters(), name) for name in SLIDERS} | {"seed": 1}
    values, set_values = solara.use_state(defaults)
    model = solara.use_reactive(solara.use_memo(LiveField, []), equals=lambda a, b: a is b)
    playing, steps, pictures = (solara.use_reactive(x) for x in (False, 1, 0))
    stepping = solara.use_memo(threading.Lock, [])

    def step() -> float:
        """Gives the seconds for which its picture should stay."""
        with stepping:
            field = model.value
            told = field.story
            field.advance(steps.value)
            pictures.value += 1
            return PAUSE if field.story == told else MOMENT_PAUSE

    def play(closed: threading.Event) -> None:
        while playing.value and model.value.running and not closed.wait(step()):
            pass
        if not closed.is_set():
            playing.value = False

    def reset() -> None:
        playing.value, model.value = False, LiveField(**values)

    def follow(number: int | None, awaits: bool = False) -> None:
        with stepping:
            field = model.value
            field.followed = field.ride_log.rides[number - 1] if number else None
            field.awaits_ride = awaits
            pictures.value += 1
        if awaits:
            step()

    solara.use_thread(play, [playing.value], intrusive_cancel=False)
    field, _ = model.value, pictures.value  # reading it has this drawn again when it changes
    solara.Title("Chemical espionage")
    solara.Style(STYLE)
    with solara.Div(classes=["live"]):
        with solara.Div():
            with solara.Div(classes=["buttons"]):
                label, ended = "❚❚" if playing.value else "▶", not field.running
                solara.Button(
                    label, lambda: playing.set(not playing.value), color="primary", disabled=ended
                )
                solara.Button("Step", step, disabled=playing.value or ended)
                solara.Button("Reset", reset)
                solara.Button("Follow the next ride", lambda: follow(None, True), disabled=ended)
                if field.followed:
                    solara.Button("Whole meadow", lambda: follow(None))
            solara.Text(_caption(field))
            with solara.Div():  # or Solara makes the picture's frame as high as the whole column
                solara.Image(meadow_picture(field), format="jpeg", width="100%", classes=["meadow"])
            for moment in field.story:
                solara.HTML("p", f"<b>{moment.title}, day {moment.time:.2f}.</b> {moment.text}")
            with solara.Div(classes=["buttons"]):
                for ride in field.recent[-MOST_LISTED:]:
                    label = f"{ride.number}: {SPECIES[ride.mount.stage]}, {ride.outcome}"
                    solara.Button(label, partial(follow, ride.number), small=True, text=True)
        with solara.Div():
            solara.HTML(unsafe_innerHTML=curves_svg(field))
            solara.SliderInt("Steps to a picture", steps, 1, 100)
            solara.Text("These take effect when you press Reset.")
            for name, (label, *limits) in _limits().items():
                solara.SliderFloat(
                    label, values[name], *limits, on_value=partial(_set, values, set_values, name)
                )


def _limits() -> dict[str, tuple[str, float, float, float]]:
    sliders = {name: (label, 0.0, most, step) for name, (label, most, step) in SLIDERS.items()}
    return {**sliders, "seed": ("Seed", 1, 100, 1)}


def _set(values: dict[str, Any], update: Callable[..., None], name: str, value: float) -> None:
    update(values | {name: int(value) if name == "seed" else value})


def _caption(field: LiveField) -> str:
    now = field.history[-1]
    if field.followed:
        last = field.story[-1]
        over = " The ride is over." if field.followed.dismount else ""
        today = f" It is now day {now['time']:.2f}." if now["time"] > last.time + 0.01 else ""
        return f"Ride {field.followed.number}, day {last.time:.2f}: {last.text}{over}{today}"
    riders = int(now["riding_wasps"])
    riding = f"{counted(riders, 'wasp')} {'is' if riders == 1 else 'are'} riding"
    return (
        f"Day {now['time']:.2f}: {riding}. "
        "A dashed ring marks a ride that has ended since the last picture."
    )

"""The report of `replay`: the page that plays a run, with its tables and pictures."""

import base64
import gzip
import json
from importlib.resources import files
from typing import Any

from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.engines.pulses import Due
from abm.field.treatments import in_order
from experiments.catalog.description import values_table
from experiments.catalog.field_runs import field_parameters, field_pulses
from experiments.outputs.curves import over_time, with_pulses
from experiments.outputs.report import Report
from experiments.outputs.result import Brief
from experiments.outputs.tables import tidy
from experiments.questions.replay import sprites, storyboard
from experiments.questions.replay.film import GLIDE, Film
from experiments.questions.replay.question import Replay
from experiments.questions.replay.rides import OUTCOMES, SPECIES, Ride, best_ride
from experiments.questions.replay.scene import CURVES
from experiments.questions.replay.story import opening, story

SCRIPTS = ("film.js", "meadow.js", "curves.js", "rides.js", "player.js")


def write(report: Report, replay: Replay, gif: bool) -> None:
    settings, best = replay._settings, best_ride(replay._rides)
    film = _film(replay)
    report.settings.append(settings.record())
    report.table("events", replay.events)
    report.table("rides", replay.rides.reset_index())
    report.table("census", tidy(value=replay.census))
    stills = None
    if best:
        caption = f"Ride {best.number}, which has the fullest story of this run."
        stills = report.figure("storyboard", storyboard.storyboard(film, best), caption, "rides")
        if gif:
            report.files["ride.gif"] = storyboard.gif(film, best)
    assets = files(__package__) / "assets"
    report.page(
        "replay/page.html",
        summary=summary(replay),
        names=sprites.NAMES,
        species=dict.fromkeys(SPECIES.values()),
        outcomes=OUTCOMES,
        stills=stills,
        numbers=values_table(settings).reset_index(),
        data=_packed(_page_data(replay, film, best)),
        css=Markup((assets / "replay.css").read_text("utf-8")),
        scripts=[Markup((assets / name).read_text("utf-8")) for name in SCRIPTS],
    )


def brief(replay: Replay) -> Brief:
    counts = replay.rides["outcome"].value_counts().rename("rides").reset_index()
    return summary(replay), ["`save(folder)` writes a page that plays the whole run."], counts


def figure(replay: Replay) -> Figure:
    """The ride that the page opens on, or without one the census."""
    if best := best_ride(replay._rides):
        return storyboard.storyboard(_film(replay), best)
    model = replay._settings.model

    def draw(axes: Axes, variable: str, colour: str) -> None:
        axes.plot(replay.census[variable] / (replay._settings.size or 1), color=colour)

    return with_pulses(over_time(model, model.variables[:6], draw), replay._settings.pulse_times)


def _film(replay: Replay) -> Film:
    return Film(replay._log, field_parameters(replay._settings), replay._settings.model.weather)


def summary(replay: Replay) -> str:
    return " ".join([_rides_in_words(replay), *replay.notes])


def _rides_in_words(replay: Replay) -> str:
    rides, run = replay.rides, f"{replay._settings.until:g} days with seed {replay.seed}"
    run += f", replicate {replay.replicate}" if replay.replicate else ""
    if rides.empty:
        return f"No wasp hitched a ride in {run}."
    return (
        f"Rides in {run}: {len(rides):,}, of which {rides['clutch'].count():,} reached a clutch "
        f"and {rides['wasps_emerged'].gt(0).sum():,} gave new wasps."
    )


def _page_data(replay: Replay, film: Film, best: Ride | None) -> dict[str, Any]:
    model, until, layout = replay._settings.model, replay._settings.until, film.layout
    pulses = in_order(field_pulses(replay._settings), until)

    # Rounding halves the page, and moves nothing by more than a tenth of a second or a pixel.
    def day(time: float) -> float:
        return min(round(time, 6), until) if time <= until else 2 * until + 1

    def told(ride: Ride) -> dict[str, Any]:
        moments, end = story(ride), ride.dismount
        return {
            "number": ride.number,
            "wasp": ride.mount.who,
            "species": SPECIES[ride.mount.stage],
            "stage": ride.mount.stage,
            "carrier": ride.landing.who,
            "start": day(ride.mount.time),
            "end": day(end.time) if end else until,
            "clutch": end.clutch if end else None,
            "flights": len(ride.flights),
            "outcome": ride.outcome,
            "learned": bool(ride.lesson),
            "opening": opening(moments),
            "story": [moment._replace(time=day(moment.time))._asdict() for moment in moments],
        }

    tracks = [
        [who, day(track.end), [[day(t), s, round(x, 3), round(y, 3), round(o, 3), c]
                               for t, s, x, y, o, c in track.poses]]
        for who, track in film.tracks.items()
    ]  # fmt: skip
    clutches = [
        {
            "id": number,
            "x": round(clutch.x, 3),
            "y": round(clutch.y, 3),
            "size": clutch.size,
            "laid": day(clutch.laid),
            "hatches": day(clutch.hatches),
            "attacks": {
                place: [day(attack.time), sprites.EGG_OF.get(attack.stage), day(attack.end)]
                for place, attack in clutch.attacks.items()
            },
        }
        for number, clutch in film.clutches.items()
    ]
    curves = {
        title: [
            {
                "label": model.twin.kinds[name].label,
                "colour": model.colour(name),
                "values": replay.census[name].tolist(),
            }
            for name in names
        ]
        for title, names in CURVES.items()
    }
    return {
        "until": until,
        "dates": model.weather and [model.weather.date(i) for i in range(int(until) + 1)],
        "glide": GLIDE,
        "layout": vars(layout),
        "look": {
            "sprites": sprites.SPRITES,
            "reach": sprites.REACH,
            "units": sprites.UNITS,
            "names": sprites.NAMES,
            "ground": sprites.GROUND,
        },
        "tracks": tracks,
        "clutches": clutches,
        "curves": curves,
        "pulses": [{"time": day(pulse.time), "text": _in_words(pulse)} for pulse in pulses],
        "rides": [told(ride) for ride in replay._rides],
        "best": best.number if best else None,
    }


def _in_words(pulse: Due) -> str:
    changes = [f"keeps {100 * chance:.3g}% of the {stage}" for stage, chance in pulse.keep.items()]
    changes += [f"releases {number:,} {stage}" for stage, number in pulse.add.items()]
    return f"“{pulse.name}” {', '.join(changes).replace('_', ' ') or 'does nothing'}."


def _packed(data: dict[str, Any]) -> str:
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=5, mtime=0)).decode()

"""The report of `solve`."""

from matplotlib.axes import Axes

from experiments.catalog.about import about
from experiments.catalog.solution import Solution
from experiments.outputs import curves, log_axes
from experiments.outputs.report import Report
from experiments.outputs.tables import tidy


def write(report: Report, solution: Solution) -> None:
    settings, values = solution.settings, solution.values
    model = settings.model
    report.settings.append(settings.record())
    report.table("reference", tidy(value=values))

    def draw(axes: Axes, variable: str, colour: str) -> None:
        axes.plot(values[variable], color=colour)

    caption = "The solution of the equations." + curves.left_out(list(values))
    drawn = curves.with_pulses(curves.over_time(model, list(values), draw), settings.pulse_times)
    figures = [report.figure("reference", drawn, caption, "reference")]
    if figure := log_axes.over_time_in_decades(model, values, draw):
        curves.with_pulses(figure, settings.pulse_times)
        figures.append(report.figure("reference-log", figure, log_axes.ON_A_LOG_SCALE, "reference"))
    report.page(
        "single.html",
        title=f"{model.name}: the equations",
        answer=f"{model.title} ({settings.variant}), solved until t = {settings.until:g}.",
        notes=solution.notes,
        figures=figures,
        tables={},
        about=about(settings, rules=False),
    )

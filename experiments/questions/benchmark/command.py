from typing import Annotated

from experiments.cli import app, terminal
from experiments.cli.options import TOOLS, Json, argument
from experiments.inputs import context
from experiments.inputs.errors import InputError, unknown

Parts = Annotated[
    list[str] | None,
    argument(
        "[PART]...", "Any of peers, counts, mesa, field and growth. Default: all, in minutes."
    ),
]


@app.command(rich_help_panel=TOOLS)
def benchmark(parts: Parts = None, json: Json = False) -> None:
    """Measure the engines' speed, beside other simulators."""
    from experiments.questions.benchmark.probe import Failed
    from experiments.questions.benchmark.tables import PARTS, caption, machine, markdown

    for part in parts or ():
        if part not in PARTS:
            raise unknown("part", part, PARTS)
    summary = machine()
    if not json:
        print(caption(summary), flush=True)
    with context.using(tell=terminal.tell):
        for part in dict.fromkeys(parts or PARTS):
            title, measure = PARTS[part]
            terminal.tell(f"{title}...")
            try:
                summary[part] = list(measure())
            except Failed as failure:
                raise InputError(f"the benchmark's part '{part}' failed: {failure}") from None
            if not json:
                print(f"\n### {title}\n\n{markdown(summary[part])}", flush=True)
    if json:
        terminal.print_json(summary)

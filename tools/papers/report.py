"""Markdown tables, and their places in a page."""

import re
from collections.abc import Iterable, Mapping, Sequence
from math import isnan

from tools.papers.experiments import Experiment
from tools.papers.score import Score


def table(experiment: Experiment, scores: Mapping[str, Sequence[Score]]) -> list[str]:
    """One row for each method. A cell lists the conditions in order."""
    baseline = scores[experiment.methods[0]]
    columns = {" / ".join(experiment.conditions): [f"`{method}`" for method in scores]}
    if experiment.reported:
        reported = (experiment.reported.get(method, ()) for method in scores)
        columns["Paper's margin, dB"] = [_cell(margins, "+.1f") for margins in reported]
    columns["Our margin, dB"] = [
        _cell((a.psnr_db - b.psnr_db for a, b in zip(row, baseline, strict=True)), "+.1f")
        if row is not baseline
        else "baseline"
        for row in scores.values()
    ]
    columns["PSNR, dB"] = [_cell((s.psnr_db for s in row), ".1f") for row in scores.values()]
    if experiment.has_field_error:
        errors = ((s.field_error_px for s in row) for row in scores.values())
        columns["Field error, px"] = [_cell(row, ".2f") for row in errors]
    columns["CPU, ms"] = [_cell((s.cpu_ms for s in row), ".1f") for row in scores.values()]
    rows = [list(columns), ["---"] * len(columns), *zip(*columns.values(), strict=True)]
    return [f"| {' | '.join(row)} |" for row in rows]


def updated(page: str, name: str, lines: Sequence[str]) -> str:
    """The table after `<!-- name -->` takes these rows, and keeps any others that it has."""
    found = re.search(rf"<!-- {re.escape(name)} -->\n((?:\|.*\n)*)", page)
    if found is None:
        raise ValueError(f"the page has no line <!-- {name} -->")
    rows = {line.split("|")[1]: line for line in [*found[1].splitlines()[2:], *lines[2:]]}
    merged = "".join(f"{line}\n" for line in [*lines[:2], *rows.values()])
    return page[: found.start(1)] + merged + page[found.end(1) :]


def _cell(values: Iterable[float], style: str) -> str:
    return " / ".join(format(value, style) for value in values if not isnan(value))

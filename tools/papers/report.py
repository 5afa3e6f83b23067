"""Markdown tables, and their places in a page."""

import re
from collections.abc import Mapping, Sequence
from math import isnan

from tools.papers.experiments import Experiment
from tools.papers.score import Score


def table(experiment: Experiment, scores: Mapping[str, Sequence[Score]]) -> list[str]:
    """One row for each method, and one column for each measure in each condition."""
    columns = {"Method": [f"`{method}`" for method in scores]}
    conditions = list(enumerate(experiment.conditions))
    for at, name in conditions:
        columns[f"{name}: margin, dB"] = [_margin(experiment, scores, m, at) for m in scores]
    if experiment.has_field_error:
        for at, name in conditions:
            errors = (row[at].field_error_px for row in scores.values())
            columns[f"{name}: field error, px"] = ["" if isnan(e) else f"{e:.2f}" for e in errors]
    for at, name in conditions:
        columns[f"{name}: CPU, ms"] = [f"{row[at].cpu_ms:.1f}" for row in scores.values()]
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


def _margin(
    experiment: Experiment, scores: Mapping[str, Sequence[Score]], method: str, condition: int
) -> str:
    baseline_db = scores[experiment.methods[0]][condition].psnr_db
    if method == experiment.methods[0]:
        return f"baseline: {baseline_db:.1f}"
    ours = f"{scores[method][condition].psnr_db - baseline_db:+.1f}"
    reported = experiment.reported.get(method)
    return f"{ours} (paper: {reported[condition]:+.1f})" if reported else ours

"""Average a comparison's results."""

from __future__ import annotations

from collections import defaultdict
from statistics import fmean
from typing import Any

from livedec.lab.compare.plan import BASELINE
from livedec.lab.compare.trial import Result

Row = dict[str, Any]


def summarise(results: list[Result]) -> list[Row]:
    """Means for each video, loss rate and method; then, for several videos, over all of them.

    Those last rows have None as their video. Gains compare the same trials on both sides.
    """
    baseline = {_case(result): result for result in results if result["method"] == BASELINE}
    several = len({result["video"] for result in results}) > 1
    groups: dict[tuple[str | None, float, str], list[Result]] = defaultdict(list)
    for overall in (False, True) if several else (False,):
        for result in results:
            video = None if overall else result["video"]
            groups[video, result["loss_percent"], result["method"]].append(result)
    rows = []
    for (video, loss_percent, method), members in groups.items():
        means = {key: fmean(fmean(one[key]) for one in members) for key in ("psnr", "ssim", "ms")}
        gains = [
            fmean(one["psnr"]) - fmean(baseline[_case(one)]["psnr"])
            for one in members
            if _case(one) in baseline
        ]
        labels = {"video": video, "loss_percent": loss_percent, "method": method}
        rows.append(labels | means | {"gain_db": fmean(gains) if gains else None})
    return rows


def _case(result: Result) -> tuple[str, float, int]:
    return result["video"], result["loss_percent"], result["seed"]

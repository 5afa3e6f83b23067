"""Write a comparison's two files: the results as JSON, and the page."""

from __future__ import annotations

import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

import av

from livedec.lab.compare.plan import Conditions
from livedec.lab.compare.summary import summarise
from livedec.lab.compare.trial import Result
from livedec.sinks.report.page import render_page

FORMAT, FORMAT_VERSION = "livedec-compare", 1
MAX_PICTURE_BYTES = 50_000_000  # in one page; later videos then go without a slider


def write_report(page: Path, scores: Path, conditions: Conditions, results: list[Result]) -> None:
    document = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "software": {"livedec": version("livedec"), "ffmpeg": av.ffmpeg_version_info},
        "conditions": conditions.as_json(),
        "summary": summarise(results),
        "trials": [{key: one[key] for key in one if key != "picture"} for one in results],
    }
    scores.write_text(json.dumps(document) + "\n", encoding="ascii")
    data = document | {"pictures": _pictures(results)}
    page.write_text(render_page("Concealment methods compared", "compare.js", data), "utf-8")


def _pictures(results: list[Result]) -> list[dict[str, Any]]:
    """For each video and loss rate: one frame's original, and each method's repair of it."""
    cases: dict[tuple[str, float], dict[str, Any]] = {}
    size = 0
    for result in results:
        if (picture := result.get("picture")) and size < MAX_PICTURE_BYTES:
            key = result["video"], result["loss_percent"]
            if key not in cases:
                labels = {name: result[name] for name in ("video", "loss_percent", "seed")}
                images = [["original", picture["original"]]]
                cases[key] = labels | {"frame": picture["frame"], "images": images}
                size += len(picture["original"])
            if result["seed"] == cases[key]["seed"]:
                cases[key]["images"].append([result["method"], picture["image"]])
                size += len(picture["image"])
    return list(cases.values())

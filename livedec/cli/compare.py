"""`livedec compare`: score methods against the original video."""

from __future__ import annotations

import argparse
from concurrent.futures import BrokenExecutor
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from livedec import defaults
from livedec.cli import lab_options
from livedec.cli.lab_options import whole
from livedec.cli.options import check_paths, method_name, percent
from livedec.cli.table import print_table
from livedec.errors import LivedecError, log

if TYPE_CHECKING:
    from livedec.lab.compare.plan import Plan
    from livedec.lab.compare.summary import Row
    from livedec.lab.compare.sweep import Workers

_RESUME = "the same command resumes from the trials that are done"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("videos", metavar="VIDEO", nargs="+", type=Path, help="any video file that FFmpeg reads")
    add(
        "-o",
        "--output",
        metavar="FILE.html",
        type=Path,
        default=Path("compare.html"),
        help="the page; the scores go beside it as .json (default: %(default)s)",
    )
    add(
        "--methods",
        metavar="NAME",
        nargs="+",
        type=_method_list,
        default=[defaults.METHOD, "copy"],
        help=f"names from `livedec methods`, or all (default: {defaults.METHOD} copy)",
    )
    add("--loss", metavar="PERCENT", nargs="+", type=percent, default=[3.0], help="(default: 3)")
    add("--seeds", metavar="N", nargs="+", type=whole(0), default=[1, 2], help="(default: 1 2)")
    lab_options.add_burst(add)
    add("--frames", metavar="N", type=whole(1), default=90, help="of each video (default: 90)")
    add(
        "--blocks",
        metavar="SIDE",
        type=whole(4, 256),
        help="use no codec: lose squares of this many pixels a side, as the papers do",
    )
    add = parser.add_mutually_exclusive_group().add_argument
    add("--jobs", metavar="N", type=whole(1, 1024), help="processes (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    lab_options.add_protection(parser)
    lab_options.add_encoding(parser)


def _method_list(text: str) -> str:
    """Names with commas between them. A wrong one is a fault of the command line."""
    from livedec.lab.compare.plan import BASELINE

    for name in text.split(","):
        if name not in ("", "all", BASELINE):
            method_name(name)
    return text


def run(args: argparse.Namespace) -> int:
    from livedec.lab.compare.journal import Journal
    from livedec.lab.compare.report import write_report
    from livedec.lab.compare.summary import summarise
    from livedec.lab.compare.sweep import sweep

    page = args.output
    if page.suffix.lower() not in (".html", ".htm"):
        raise LivedecError(f"-o {page}: the page's name must end in .html")
    scores = page.with_suffix(".json")
    check_paths({"-o": str(page), "the scores": str(scores)}, list(map(str, args.videos)))
    plan = _plan(args)
    journal = Journal(page.with_suffix(".partial.jsonl"), plan.conditions)
    try:
        with closing(_workers(args)) as workers:
            results = sweep(plan, workers, journal)
    except KeyboardInterrupt:
        log.warning("interrupted; %s", _RESUME)
        raise
    except BrokenExecutor as error:
        cause = error if args.scheduler else "a worker died or ran out of memory"
        raise LivedecError(f"{cause}; {_RESUME}") from None
    if results:
        write_report(page, scores, plan.conditions, results)
        _print(summarise(results))
        if any(result["loss_percent"] and result.get("packets_lost") == 0 for result in results):
            log.warning("some trials lost no packet; try more --frames or a higher --loss")
        log.info("wrote %s and %s", page, scores)
    if failed := len(plan.trials()) - len(results):
        raise LivedecError(f"{failed} of {len(plan.trials())} trials failed")
    journal.remove()
    return 0


def _plan(args: argparse.Namespace) -> Plan:
    """Whatever can be checked is checked now, and not an hour into the sweep."""
    from livedec.concealers import registry
    from livedec.lab.clip import read_clip
    from livedec.lab.compare.plan import BASELINE, Conditions, Plan
    from livedec.lab.compare.trial import MIN_FRAMES
    from livedec.lab.sender.network import Network

    if args.frames < MIN_FRAMES:
        raise LivedecError(f"--frames {args.frames} is too few; at least {MIN_FRAMES} are needed")
    names = [name for listed in args.methods for name in listed.split(",") if name]
    if not names:
        raise LivedecError("--methods needs a name; `livedec methods` lists them")
    if "all" in names:
        names = [name for name in registry.methods() if not (args.blocks and name == "ffmpeg")]
    if args.blocks:
        flags = lab_options.encoding_flags(args) + ["--ts"] * args.ts
        flags += ["--burst"] * (args.burst > 1) + [n for n in names if n in ("ffmpeg", BASELINE)]
        flags += ["--rtt"] * (args.rtt is not None) + ["--fec"] * bool(args.fec)
        if flags:
            raise LivedecError(f"--blocks uses no codec, so leave out {flags[0]}")
    methods = tuple(registry.find(name).name for name in names if name != BASELINE)
    Network(max(args.loss) / 100, args.burst)
    for video in args.videos:
        read_clip(video, height=args.height)
    conditions = Conditions(
        args.frames,
        args.height,
        args.blocks,
        lab_options.encoding(args),
        args.ts,
        args.burst,
        lab_options.protection(args),
    )
    return Plan(tuple(args.videos), methods, tuple(args.loss), tuple(args.seeds), conditions)


def _workers(args: argparse.Namespace) -> Workers:
    from livedec.lab.compare.cluster_workers import ClusterWorkers
    from livedec.lab.compare.local_workers import LocalWorkers

    return ClusterWorkers(args.scheduler) if args.scheduler else LocalWorkers(args.jobs)


def _print(rows: list[Row]) -> None:
    print_table(
        ["video", "loss", "method", "PSNR dB", "gain dB", "SSIM", "ms/frame"],
        [
            [
                "".join(c if c.isprintable() else "?" for c in row["video"] or "(all)"),
                f"{row['loss_percent']:g}%",
                row["method"],
                row["psnr"],
                row["gain_db"],
                f"{row['ssim']:.4f}",
                row["ms"],
            ]
            for row in rows
        ],
    )

"""Set livedec beside its rivals on the same lossy packets, for any videos.

    python -m tools.benchmark quality VIDEO...      beside FFmpeg
    python -m tools.benchmark bitstreams FILE...    the same, for files as they are coded
    python -m tools.benchmark recovery VIDEO...     beside a receiver that freezes
    python -m tools.benchmark live VIDEO            beside GStreamer, over loopback
    python -m tools.benchmark speed VIDEO           beside FFmpeg

With no video, a generated one is used. docs/benchmarks.md explains the columns.
"""

import argparse
from pathlib import Path

from livedec.errors import LivedecError
from tools.benchmarking.live import report_live
from tools.benchmarking.quality import report_bitstreams, report_quality
from tools.benchmarking.recovery import report_recovery
from tools.benchmarking.scenarios import SCENARIOS, Settings
from tools.benchmarking.speed import report_speed

_CALLS = ["slices", "camera", "burst"]
#: Each with the scenarios that it runs by default.
MEASURES = {
    "quality": (report_quality, list(SCENARIOS)),
    "bitstreams": (report_bitstreams, []),
    "recovery": (report_recovery, [*_CALLS, "refresh", "hevc", "vp8", "vp9", "av1"]),
    "live": (report_live, ["clean", *_CALLS]),
    "speed": (report_speed, list(SCENARIOS)),
}


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("measure", choices=MEASURES)
    parser.add_argument("videos", type=Path, nargs="*")
    parser.add_argument("--scenarios", nargs="+", choices=SCENARIOS)
    parser.add_argument("--method", default="fusion")
    parser.add_argument("--frames", type=int, default=90, help="taken from each video's start")
    parser.add_argument("--runs", type=int, default=2, help="loss patterns for each row")
    parser.add_argument("--rtt", type=float, metavar="MS", help="resend lost packets this late")
    args = parser.parse_args(argv)
    if min(args.frames, args.runs) < 1:
        parser.error("--frames and --runs must be positive")
    report, usual_scenarios = MEASURES[args.measure]
    scenarios = args.scenarios or usual_scenarios
    try:
        report(Settings(args.videos, scenarios, args.method, args.frames, args.runs, args.rtt))
    except (LivedecError, OSError) as error:
        parser.exit(1, f"benchmark: {error}\n")


if __name__ == "__main__":
    main()

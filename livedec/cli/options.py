"""The options that `replay` and `play` share, and their checks."""

import argparse
import math
import os
from collections.abc import Callable
from itertools import combinations
from pathlib import Path

from livedec import defaults
from livedec.errors import LivedecError

_OUTPUTS = {"output": "-o", "stats": "--stats", "report": "--report", "record": "--record"}


def add_shared(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="write the video: .y4m holds exact pixels, - is Y4M on standard output,"
        " other suffixes are encoded",
    )
    add("--stats", metavar="FILE", help="write each frame's statistics as JSON Lines, or as .csv")
    add("--report", metavar="FILE.html", help="write a page about latency and loss")
    add(
        "--method",
        metavar="NAME",
        default=defaults.METHOD,
        help="the concealer (default: %(default)s); `livedec methods` lists them",
    )
    add("--sdp", metavar="FILE", help="take payload types and parameter sets from this SDP")
    add("--ssrc", metavar="HEX", type=_ssrc, help="the stream to play, if there are several")
    add(
        "--reorder-ms",
        metavar="MS",
        type=number(0, 60_000),
        default=defaults.REORDER_MS,
        help="how long a missing packet is waited for (default: adapts to the stream)",
    )


def number(least: float, most: float = math.inf) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not least <= value <= most:
            limits = f"from {least:g} to {most:g}" if most < math.inf else f"of {least:g} or more"
            raise argparse.ArgumentTypeError(f"{text!r} is not a number {limits}")
        return value

    return parse


def check_outputs(args: argparse.Namespace, source: str) -> None:
    outputs = {flag: path for name, flag in _OUTPUTS.items() if (path := vars(args).get(name))}
    check_paths(outputs, ["/dev/stdin" if source == "-" else source, *filter(None, [args.sdp])])


def check_paths(outputs: dict[str, str], inputs: list[str]) -> None:
    """Refuse outputs, given by option name, that cannot be written or would lose data."""
    for flag, path in outputs.items():
        if path == "-":
            if flag not in ("-o", "--stats"):
                raise LivedecError(f"{flag} needs a file name")
        elif any(_same_file(path, other) for other in inputs):
            raise LivedecError(f"{flag} {path} is also the input; it would be overwritten")
        elif Path(path).is_dir():
            raise LivedecError(f"{flag} {path} is a folder")
        elif not Path(path).parent.is_dir():
            raise LivedecError(f"{flag} {path}: there is no folder {Path(path).parent}")
        elif not os.access(path if Path(path).exists() else Path(path).parent, os.W_OK):
            raise LivedecError(f"{flag} {path}: permission denied")
    for (flag, path), (other_flag, other) in combinations(outputs.items(), 2):
        if _same_file(path, other):
            raise LivedecError(f"{flag} and {other_flag} both write to {path}")
    if outputs.get("-o") == "-" and os.isatty(1):
        raise LivedecError("-o - would write video to the terminal; pipe it to a program")


def _same_file(one: str, other: str) -> bool:
    if os.path.exists(one) and os.path.exists(other):
        return os.path.isfile(one) and os.path.samefile(one, other)
    return os.path.realpath(one) == os.path.realpath(other)


def _ssrc(text: str) -> int:
    try:
        if 0 <= (value := int(text, 16)) < 1 << 32:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not up to 8 hex digits, such as 27f8205f")

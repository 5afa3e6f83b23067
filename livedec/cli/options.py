"""The options that `replay` and `play` share, and their checks."""

import argparse
import math
import os
import re
from collections.abc import Callable
from itertools import combinations
from pathlib import Path

from livedec import defaults
from livedec.errors import LivedecError
from livedec.sinks.target import Kind, Target

_OUTPUTS = {"stats": "--stats", "report": "--report", "record": "--record"}
_SIZE = re.compile(r"(?:([0-9]{1,4})[x:])?([0-9]{1,4})p?", re.IGNORECASE)
_MIN_SIDE, _MAX_SIDE = 16, 8192
_MAX_SECONDS = 10**8
_MULTIPLIERS = {"k": 1e3, "m": 1e6}


def add_shared(parser: argparse.ArgumentParser) -> None:
    _add_video_outputs(parser)
    add = parser.add_argument
    add("--stats", metavar="FILE", help="write each frame's statistics as JSON Lines, or as .csv")
    add("--report", metavar="FILE.html", help="write a page about latency and loss")
    add(
        "--method",
        metavar="NAME",
        type=method_name,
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
    add(
        "--early",
        action=argparse.BooleanOptionalAction,
        help="show a repair at once, without waiting for a missing packet"
        " (default: only in play, unless -o names a file or --reorder-ms is given)",
    )
    add(
        "--stream", metavar="N", type=int, help="the stream of a capture, as `inspect` numbers them"
    )
    add("--program", metavar="N", type=_program, help="the programme of a transport stream")
    add(
        "--duration",
        metavar="S",
        type=number(0.01, _MAX_SECONDS),
        help="stop after S seconds of video",
    )


def _add_video_outputs(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("video outputs").add_argument
    add(
        "-o",
        "--output",
        metavar="OUTPUT",
        action="append",
        help="write the video, to as many outputs as are given: .y4m holds exact pixels, - is Y4M"
        " on standard output, .m3u8 is an HLS playlist, and other files and rtp://, udp:// and"
        " rtmp:// addresses are encoded",
    )
    add("--size", metavar="WxH", type=_size, help="scale the video; a height alone keeps its shape")
    add(
        "--quality",
        metavar="CRF",
        type=number(1, 51),
        help="from 1, the best, to 51 (default: 18 for a file, 23 for a stream)",
    )
    add("--max-bitrate", metavar="RATE", type=bitrate, help="in bits a second, such as 800k or 2M")
    add(
        "--segment",
        metavar="S",
        type=number(0.1, _MAX_SECONDS),
        help="start a new numbered file, or a playlist's next segment, every S seconds",
    )
    add(
        "--write-sdp",
        metavar="FILE",
        action="append",
        help="save the SDP that a player of an rtp:// output needs; once for each such output",
    )


def video_targets(args: argparse.Namespace) -> list[Target]:
    return [Target.parse(location) for location in args.output or ()]


def writes_a_file(args: argparse.Namespace) -> bool:
    """Whether `-o` names a file. A pipe or a network output is watched, and not kept."""
    return any(
        target.is_recording or target.kind is Kind.PLAYLIST for target in video_targets(args)
    )


def wants_early(args: argparse.Namespace, live_default: bool) -> bool:
    """`live_default` is true for `play`. A file is better served by waiting for late packets."""
    if args.early is not None:
        return bool(args.early)
    return live_default and args.reorder_ms is None and not writes_a_file(args)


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


def percent(text: str) -> float:
    return number(0, 100)(text.removesuffix("%"))


def method_name(text: str) -> str:
    from livedec.concealers import registry

    try:
        return registry.find(text).name
    except LivedecError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def bitrate(text: str) -> int:
    multiplier = _MULTIPLIERS.get(text[-1:].lower())
    try:
        bits = float(text[:-1]) * multiplier if multiplier else float(text)
    except ValueError:
        bits = 0
    if not 1e4 <= bits <= 1e9:
        raise argparse.ArgumentTypeError(f"{text!r} is not a rate from 10k to 1000M")
    return round(bits)


def check_outputs(args: argparse.Namespace, source: str) -> None:
    targets = video_targets(args)
    _check_video_options(args, targets)
    _check_addresses([target for target in targets if target.is_network], source)
    paths = [("-o", target.location) for target in targets if not target.is_network]
    paths += [("--write-sdp", path) for path in args.write_sdp or ()]
    paths += [(flag, path) for name, flag in _OUTPUTS.items() if (path := vars(args).get(name))]
    _check_paths(paths, ["/dev/stdin" if source == "-" else source, *filter(None, [args.sdp])])


def _check_video_options(args: argparse.Namespace, targets: list[Target]) -> None:
    """Refuse an option that no output would obey."""
    kinds = [target.kind for target in targets]
    if args.size and not targets:
        raise LivedecError("--size needs -o")
    if (args.quality or args.max_bitrate) and set(kinds) <= {Kind.PIPE, Kind.Y4M_FILE}:
        raise LivedecError("--quality and --max-bitrate need an encoded output, such as -o out.mp4")
    if args.segment and not writes_a_file(args):
        raise LivedecError("--segment needs -o with a file name")
    if len(args.write_sdp or ()) > kinds.count(Kind.RTP):
        raise LivedecError("each --write-sdp needs its own -o rtp://HOST:PORT")


def _check_addresses(targets: list[Target], source: str) -> None:
    for target, other in combinations(targets, 2):
        if target.location == other.location:
            raise LivedecError(f"-o {target.name} is given twice")
    listening = re.fullmatch(r"(?:rtp|udp)://\[?(.*?)]?:([0-9]+)/?(?:\?.*)?", source.lower())
    if not listening:
        return
    hosts = {listening[1]}
    if listening[1] in ("", "0.0.0.0", "::"):
        hosts |= {"127.0.0.1", "::1", "localhost"}
    for target in targets:
        if target.address in {(host, int(listening[2])) for host in hosts}:
            raise LivedecError(f"-o {target.name} is also the input; choose another port")


def check_paths(outputs: dict[str, str], inputs: list[str]) -> None:
    """Refuse outputs, given by option name, that cannot be written or would lose data."""
    _check_paths(list(outputs.items()), inputs)


def _check_paths(outputs: list[tuple[str, str]], inputs: list[str]) -> None:
    for flag, path in outputs:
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
    for (flag, path), (other_flag, other) in combinations(outputs, 2):
        if _same_file(path, other):
            raise LivedecError(f"{flag} and {other_flag} both write to {path}")
    if ("-o", "-") in outputs and os.isatty(1):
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


def _program(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,5}", text) or not 1 <= int(text) <= 0xFFFF:
        raise argparse.ArgumentTypeError(f"{text!r} is not a programme number from 1 to 65535")
    return int(text)


def _size(text: str) -> tuple[int | None, int]:
    """The width, if it is given, and the height."""
    match = _SIZE.fullmatch(text)
    if not match or not all(_MIN_SIDE <= int(side) <= _MAX_SIDE for side in match.groups() if side):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a size such as 1280x720 or 720, {_MIN_SIDE} to {_MAX_SIDE} a side"
        )
    return int(match[1]) if match[1] else None, int(match[2])

"""The options that `send`, `compare` and `demo` share."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from livedec.cli.options import bitrate, number
from livedec.codecs.registry import CODECS, DEFAULT_CODEC, codec_named

if TYPE_CHECKING:
    from livedec.lab.sender.encode import Encoding
    from livedec.lab.sender.protection import Protection

_ENCODING = ("codec", "bitrate", "slices", "keyint", "bframes", "refs", "intra_refresh", "params")
_FEC = re.compile(r"([0-9]{1,2})(?:x([0-9]{1,2}))?", re.IGNORECASE)
_LARGEST_ULPFEC_GROUP = 48
_LONGEST_MATRIX_SIDE, _LARGEST_MATRIX = 20, 100  # as SMPTE 2022-1 allows


def whole(least: int, most: int = 2**31 - 1) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or not least <= int(text) <= most:
            limits = f"from {least} to {most}"
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number {limits}")
        return int(text)

    return parse


def add_encoding(parser: argparse.ArgumentParser) -> None:
    encoders = {codec.name: codec.encoder for codec in CODECS.values() if codec.encoder}
    libraries = dict.fromkeys(filter(None, (each.params_library for each in encoders.values())))
    fixed_slices = "".join(
        f", or {encoder.default_slices} for {CODECS[name].title}"
        for name, encoder in encoders.items()
        if encoder.default_slices
    )
    add = parser.add_argument_group("encoding").add_argument
    add(
        "--codec",
        type=_codec_name,
        choices=tuple(encoders),
        help=f"(default: {DEFAULT_CODEC.name})",
    )
    add("--ts", action="store_true", help="carry the video in an MPEG transport stream")
    add("--height", metavar="PIXELS", type=whole(64, 4320), help="scale the video first")
    add("--bitrate", metavar="BITS", type=bitrate, help="such as 800k or 2.5M (default: by size)")
    add(
        "--slices",
        metavar="N",
        type=whole(1, 200),
        help=f"in each picture; 1 is like an IP camera (default: one a packet{fixed_slices})",
    )
    add("--keyint", metavar="N", type=whole(1), help="frames between key frames (default: 30)")
    add("--bframes", metavar="N", type=whole(0, 8), help="B pictures in a row (default: 0)")
    add("--refs", metavar="N", type=whole(1, 8), help="reference pictures (default: 1)")
    add("--intra-refresh", action="store_const", const=True, help="in place of key frames")
    add("--params", metavar="A=B:C=D", help=f"more parameters for {' or '.join(libraries)}")


def add_burst(add: Callable[..., object]) -> None:
    add(
        "--burst",
        metavar="PACKETS",
        type=number(1, 10_000),
        default=1.0,
        help="mean length of a run of losses (default: losses are independent)",
    )


def add_protection(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("recovery").add_argument
    add(
        "--rtt",
        metavar="MS",
        type=number(0, 2000),
        help="send a lost packet again, this long after the receiver asks for it",
    )
    add(
        "--fec",
        metavar="N|CxR",
        type=_fec,
        default=(),
        help="add one ULPFEC packet to every N; or SMPTE 2022-1 FEC in C columns and R rows",
    )


def protection(args: argparse.Namespace) -> Protection:
    from livedec.lab.sender.protection import Protection

    return Protection(args.rtt, args.fec)


def encoding_flags(args: argparse.Namespace) -> list[str]:
    """The encoder's options that the user gave."""
    return [f"--{name.replace('_', '-')}" for name in _given(args)]


def encoding(args: argparse.Namespace) -> Encoding:
    from livedec.lab.sender.encode import Encoding

    return Encoding(**{name: vars(args)[name] for name in _given(args)})


def _given(args: argparse.Namespace) -> list[str]:
    return [name for name in _ENCODING if vars(args)[name] is not None]


def _codec_name(text: str) -> str:
    codec = codec_named(text)
    return codec.name if codec else text


def _fec(text: str) -> tuple[int, ...]:
    match = _FEC.fullmatch(text)
    sides = tuple(int(side) for side in match.groups() if side) if match else ()
    if len(sides) == 1 and 1 <= sides[0] <= _LARGEST_ULPFEC_GROUP:
        return sides
    is_matrix = len(sides) == 2 and all(2 <= side <= _LONGEST_MATRIX_SIDE for side in sides)
    if is_matrix and sides[0] * sides[1] <= _LARGEST_MATRIX:
        return sides
    raise argparse.ArgumentTypeError(
        f"{text!r} is neither a number from 1 to {_LARGEST_ULPFEC_GROUP}, nor a matrix such as 5x5"
        f" with sides from 2 to {_LONGEST_MATRIX_SIDE} and at most {_LARGEST_MATRIX} packets"
    )

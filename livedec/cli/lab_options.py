"""The options that `send`, `compare` and `demo` share."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import TYPE_CHECKING

from livedec.cli.options import number
from livedec.codecs.registry import CODECS, DEFAULT_CODEC

if TYPE_CHECKING:
    from livedec.lab.sender.encode import Encoding

_ENCODING = ("codec", "bitrate", "slices", "keyint", "bframes", "refs", "intra_refresh", "params")
_MULTIPLIERS = {"k": 1e3, "m": 1e6}

percent = number(0, 100)


def whole(least: int, most: int = 2**31 - 1) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or not least <= int(text) <= most:
            limits = f"from {least} to {most}"
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number {limits}")
        return int(text)

    return parse


def add_encoding(parser: argparse.ArgumentParser) -> None:
    encoders = {codec.name: codec.encoder for codec in CODECS.values() if codec.encoder}
    libraries = [encoder.params_library for encoder in encoders.values() if encoder.params_library]
    fixed_slices = "".join(
        f", or {encoder.default_slices} for {CODECS[name].title}"
        for name, encoder in encoders.items()
        if encoder.default_slices
    )
    add = parser.add_argument_group("encoding").add_argument
    add("--codec", choices=tuple(encoders), help=f"(default: {DEFAULT_CODEC.name})")
    add("--ts", action="store_true", help="carry the video in an MPEG transport stream")
    add("--height", metavar="PIXELS", type=whole(64, 4320), help="scale the video first")
    add("--bitrate", metavar="BITS", type=_bitrate, help="such as 800k or 2.5M (default: by size)")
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


def encoding_flags(args: argparse.Namespace) -> list[str]:
    """The encoder's options that the user gave."""
    return [f"--{name.replace('_', '-')}" for name in _given(args)]


def encoding(args: argparse.Namespace) -> Encoding:
    from livedec.lab.sender.encode import Encoding

    return Encoding(**{name: vars(args)[name] for name in _given(args)})


def _given(args: argparse.Namespace) -> list[str]:
    return [name for name in _ENCODING if vars(args)[name] is not None]


def _bitrate(text: str) -> int:
    multiplier = _MULTIPLIERS.get(text[-1:].lower())
    try:
        bits = float(text[:-1]) * multiplier if multiplier else float(text)
    except ValueError:
        bits = 0
    if not 1e4 <= bits <= 1e9:
        raise argparse.ArgumentTypeError(f"{text!r} is not a rate from 10k to 1000M")
    return round(bits)

"""The part of a codec's record that says how to decode it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from livedec.codecs.planning.planner import Planner
from livedec.errors import Warnings


@dataclass(frozen=True)
class Decoding:
    #: FFmpeg's name for the decoder. Its frames must be its own reference pictures.
    ffmpeg_name: str
    #: Makes a planner. The flag says whether FFmpeg is to conceal losses itself.
    planner: Callable[[Warnings, bool], Planner[Any]]
    #: Makes one packet for FFmpeg of a picture's units.
    join_units: Callable[[Iterable[bytes]], bytes]
    #: FFmpeg's options, for every picture to come out at once, in decoding order.
    options: Mapping[str, str]
    #: Further options that turn FFmpeg's own concealment off.
    no_concealment_options: Mapping[str, str] = field(default_factory=dict)
    #: False if the decoder writes all of a picture or none, so only the planner can know of a loss.
    has_slices: bool = True
    #: Sent after each picture, where no option makes the decoder let go of it.
    release_packet: bytes = b""
    #: Whether the decoder can take a picture in several packets, given FFmpeg's "chunks" flag.
    takes_pieces: bool = False
    #: How many blocks before the end of a cut slice are taken for garbage.
    garbage_blocks: int = 0
    #: Whether the decoder writes whole 16x16 blocks at the right and bottom edges.
    codes_whole_blocks: bool = True
    #: The units of a picture that copies the one before, for the check at start-up.
    copying_picture: tuple[bytes, ...] = ()

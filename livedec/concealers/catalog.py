"""The built-in methods. Each is imported only when it is used."""

from typing import NamedTuple


class Method(NamedTuple):
    name: str
    factory: str  # "module:callable"; calling it with no arguments gives a Concealer
    summary: str
    real_time: bool | None = None  # at 1080p30 on two cores; None if not known
    still: bool = False  # made to work with no earlier picture


_HOME = "livedec.concealers"

BUILT_IN = (
    Method("fusion", f"{_HOME}.fusion:Fusion", "Learned blend of motion hypotheses", True),
    Method("ffmpeg", f"{_HOME}.trivial:DecoderConcealment", "FFmpeg's own concealment", True),
    Method("none", f"{_HOME}.trivial:LeaveGrey", "Lost blocks shown grey", True),
    Method("copy", f"{_HOME}.trivial:Copy", "Repeat the previous picture", True),
)

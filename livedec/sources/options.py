"""What a user can choose about a source, besides its name."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from livedec.errors import LivedecError

Location = str | os.PathLike[str]
RTSP_TRANSPORTS = ("auto", "udp", "tcp")


@dataclass(frozen=True)
class SourceOptions:
    """The arguments of `livedec.open` that have these names; its docstring explains them."""

    sdp: Location | None = None
    ssrc: int | None = None
    stream: int | None = None
    program: int | None = None
    paced: bool = False  # a file keeps its recorded pace
    rtsp_transport: str = "auto"
    verify: bool | Location = True
    interface: str | None = None
    feedback: bool | None = None
    feedback_to: str | None = None
    fec: bool | None = None
    token: str | None = field(default=None, repr=False)
    ice_servers: Sequence[str] = field(default=(), repr=False)  # a relay's has its password
    allow_origins: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.rtsp_transport not in RTSP_TRANSPORTS:
            raise ValueError(f"rtsp_transport must be one of {', '.join(RTSP_TRANSPORTS)}")
        if isinstance(self.ice_servers, str) or isinstance(self.allow_origins, str):
            raise TypeError("ice_servers and allow_origins take a list, not one string")
        if self.token and not re.fullmatch(r"[!-~]+", self.token):
            raise LivedecError("a token may hold only printable ASCII, with no spaces")

"""What a user can choose about a source, besides its name."""

import os
from dataclasses import dataclass

Location = str | os.PathLike[str]
RTSP_TRANSPORTS = ("auto", "udp", "tcp")


@dataclass(frozen=True)
class SourceOptions:
    """The arguments of `livedec.open` that have these names; its docstring explains them."""

    sdp: Location | None = None
    ssrc: int | None = None
    paced: bool = False  # a file keeps its recorded pace
    rtsp_transport: str = "auto"
    verify: bool | Location = True
    interface: str | None = None
    feedback: bool | None = None
    feedback_to: str | None = None
    fec: bool | None = None

    def __post_init__(self) -> None:
        if self.rtsp_transport not in RTSP_TRANSPORTS:
            raise ValueError(f"rtsp_transport must be one of {', '.join(RTSP_TRANSPORTS)}")

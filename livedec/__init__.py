"""A real-time video receiver that repairs packet loss inside the decoder's loop.

The names in `__all__` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from livedec.api.arrays import conceal
    from livedec.api.decoder import Decoder
    from livedec.api.packet_decoder import FrameReport, PacketDecoder
    from livedec.api.stream import Stream, open
    from livedec.api.track import repaired_track
    from livedec.api.video_capture import VideoCapture
    from livedec.concealers.base import BaseConcealer
    from livedec.concealers.protocol import Concealer, DamagedPicture, MotionField, Picture
    from livedec.errors import LivedecError
    from livedec.media.frame import Frame, FrameFormat, FrameStats
    from livedec.media.payload_format import PayloadFormat

__all__ = [
    "BaseConcealer",
    "Concealer",
    "DamagedPicture",
    "Decoder",
    "Frame",
    "FrameFormat",
    "FrameReport",
    "FrameStats",
    "LivedecError",
    "MotionField",
    "PacketDecoder",
    "PayloadFormat",
    "Picture",
    "Stream",
    "VideoCapture",
    "conceal",
    "open",
    "repaired_track",
]

# Loaded on first use, so that `livedec --help` does not wait for PyAV and Numba.
_HOMES = {
    "BaseConcealer": "concealers.base",
    "Concealer": "concealers.protocol",
    "DamagedPicture": "concealers.protocol",
    "Decoder": "api.decoder",
    "Frame": "media.frame",
    "FrameFormat": "media.frame",
    "FrameReport": "api.packet_decoder",
    "FrameStats": "media.frame",
    "LivedecError": "errors",
    "MotionField": "concealers.protocol",
    "PacketDecoder": "api.packet_decoder",
    "PayloadFormat": "media.payload_format",
    "Picture": "concealers.protocol",
    "Stream": "api.stream",
    "VideoCapture": "api.video_capture",
    "conceal": "api.arrays",
    "open": "api.stream",
    "repaired_track": "api.track",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'livedec' has no attribute {name!r}")
    return getattr(import_module(f"livedec.{_HOMES[name]}"), name)

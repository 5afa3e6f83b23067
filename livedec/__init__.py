"""A real-time video receiver that repairs packet loss inside the decoder's loop.

The names in `__all__` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from livedec.arrays import conceal
    from livedec.concealers.protocol import Concealer, DamagedPicture, MotionField, Picture
    from livedec.decoder import Decoder
    from livedec.errors import LivedecError
    from livedec.frame import Frame, FrameStats
    from livedec.stream import Stream, open

__all__ = [
    "Concealer",
    "DamagedPicture",
    "Decoder",
    "Frame",
    "FrameStats",
    "LivedecError",
    "MotionField",
    "Picture",
    "Stream",
    "conceal",
    "open",
]

# Loaded on first use, so that `livedec --help` does not wait for PyAV and Numba.
_HOMES = {
    "Concealer": "concealers.protocol",
    "DamagedPicture": "concealers.protocol",
    "Decoder": "decoder",
    "Frame": "frame",
    "FrameStats": "frame",
    "LivedecError": "errors",
    "MotionField": "concealers.protocol",
    "Picture": "concealers.protocol",
    "Stream": "stream",
    "conceal": "arrays",
    "open": "stream",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'livedec' has no attribute {name!r}")
    return getattr(import_module(f"livedec.{_HOMES[name]}"), name)

"""The optional packages that WebRTC and SRTP need."""

from importlib import import_module

from livedec.errors import LivedecError


def require_webrtc_extra(feature: str, module: str = "aiortc") -> None:
    """Raise an error that says what to install, unless the module is there."""
    try:
        import_module(module)
    except ImportError:
        raise LivedecError(
            f"{feature} needs livedec's webrtc extra: in its folder, run pip install '.[webrtc]'"
        ) from None

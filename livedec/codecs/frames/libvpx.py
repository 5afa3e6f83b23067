"""How the lab sets up libvpx, which encodes both VP8 and VP9."""

from livedec.codecs.encoder import EncoderRequest, refuse_structure
from livedec.errors import LivedecError


def libvpx_options(title: str, request: EncoderRequest) -> dict[str, str]:
    """Its parameters are FFmpeg's options for it, such as "error-resilient=default"."""
    refuse_structure(title, request)
    # A negative speed is a fixed one. Otherwise it follows the machine's load, and the bytes vary.
    options = {"deadline": "realtime", "cpu-used": "-6", "lag-in-frames": "0"}
    for param in filter(None, request.params.split(":")):
        name, has_value, value = param.partition("=")
        if not has_value:
            raise LivedecError(f"the encoder's parameter {param!r} needs a value, as in name=value")
        options[name] = value
    return options

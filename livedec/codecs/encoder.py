"""The part of a codec's record that says how the lab encodes it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from livedec.errors import LivedecError


class EncoderRequest(NamedTuple):
    """The settings that each encoder spells in its own way. See the lab's `Encoding`."""

    width: int
    height: int
    slices: int | None
    bframes: int
    refs: int
    intra_refresh: bool
    params: str
    payload_bytes: int


@dataclass(frozen=True)
class Encoder:
    ffmpeg_name: str
    #: FFmpeg's options for a request. Raises `LivedecError` for one that cannot be met.
    options: Callable[[EncoderRequest], dict[str, str]]
    #: How many times the lab's usual bitrate it needs for a like quality.
    bitrate_factor: float = 1.0
    #: The only frame rates that its headers can state; empty if they can state any.
    frame_rates: tuple[float, ...] = ()
    #: For help text: the library that takes `params`, and the slices in a picture if that is fixed.
    params_library: str | None = None
    default_slices: int | None = None


def x26x_options(library: str, request: EncoderRequest, own_params: list[str]) -> dict[str, str]:
    """What x264 and x265 share: a fixed pattern of pictures, and headers on every key frame."""
    params = [
        f"ref={request.refs}:intra-refresh={request.intra_refresh:d}",
        "scenecut=0:open-gop=0:b-adapt=0:repeat-headers=1",
        *own_params,
        request.params,  # last, so that the user's overrule ours
    ]
    return {"preset": "veryfast", f"{library}-params": ":".join(filter(None, params))}


def refuse_structure(title: str, request: EncoderRequest) -> None:
    """For a codec that has no slices, and whose encoder picks its own references."""
    if request.slices or request.bframes or request.refs > 1 or request.intra_refresh:
        raise LivedecError(f"{title} has no choice of slices, B pictures, references or refresh")

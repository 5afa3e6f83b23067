"""`livedec.repaired_track`: livedec inside an aiortc program."""

from typing import TYPE_CHECKING

from livedec import defaults
from livedec.concealers.protocol import Concealer
from livedec.sources.extra import require_webrtc_extra

if TYPE_CHECKING:
    from aiortc import MediaStreamTrack, RTCRtpReceiver


def repaired_track(
    receiver: "RTCRtpReceiver",
    method: str | Concealer = defaults.METHOD,
    *,
    reorder_ms: float | None = defaults.REORDER_MS,
    early: bool = True,
    hurry: bool = True,
) -> "MediaStreamTrack":
    """A video track of repaired frames, to use in place of an aiortc receiver's own.

    Call it on the event loop, as soon as the receiver has its track, such as in a "track" handler.
    `recv` gives `av.VideoFrame`s. The receiver's own track gives no more. The new one ends when
    the receiver does, or on `stop`. The other arguments are those of `livedec.open`.
    """
    require_webrtc_extra("repaired_track")
    from livedec.api.track_thread import RepairedTrack

    if getattr(getattr(receiver, "track", None), "kind", None) != "video":
        raise ValueError("repaired_track needs an RTCRtpReceiver that has a video track")
    return RepairedTrack(receiver, method, reorder_ms=reorder_ms, early=early, hurry=hurry)

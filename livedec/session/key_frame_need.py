"""Tell when only a key frame can put the picture right."""

from math import inf

from livedec.codecs.registry import CODECS
from livedec.decode.decoder import StreamDecoder
from livedec.media.access_unit import AccessUnit

_LONGEST_REFRESH_PERIOD_S = 5.0  # a stream that heals more slowly is not waited for
_FIRST_PICTURE_S = 1.0  # in which a stream that can be decoded gives an access unit


class KeyFrameNeed:
    """It goes by the settled references, which no late packet can change any more.

    So a gap that may still fill is no reason, and nor is a lost picture that is no reference.
    """

    def __init__(self, decoder: StreamDecoder) -> None:
        self._decoder = decoder
        self._judge_start_at_s: float | None = None
        self._last_refresh_s = -inf

    def note_settled(self, access_unit: AccessUnit) -> None:
        self._judge_start_at_s = -inf
        if any(map(CODECS[access_unit.codec].starts_gradual_refresh, access_unit.units)):
            self._last_refresh_s = access_unit.ready_at_s

    def is_needed(self, now_s: float) -> bool:
        if self._judge_start_at_s is None:
            self._judge_start_at_s = now_s + _FIRST_PICTURE_S
        if self._decoder.has_catching_up:  # the key frame may be among what is still to decode
            return False
        if not self._decoder.has_references:
            return now_s >= self._judge_start_at_s
        is_healing = now_s - self._last_refresh_s < _LONGEST_REFRESH_PERIOD_S
        return self._decoder.is_damaged and not is_healing

"""Decide how far to believe a sender's marker bits.

An honest marker lets a picture go a frame period sooner than the start of the next one would.
But some senders mark the end of every slice, and believing them would cut each picture short.
"""

from collections.abc import Sequence
from enum import Enum, auto

from livedec.errors import log
from livedec.media.forkable import Forkable

# A sender that caps its slices at one packet, and marks each, sends slices of about this size.
_CAPPED_SLICE_BYTES = range(400, 1500)


class Trust(Enum):
    UNPROVEN = auto()  # each marker is checked
    PROVEN = auto()  # markers are believed
    BROKEN = auto()  # one stood in the middle of a picture, so all are ignored for good


class Verdict(Enum):
    ENDS_PICTURE = auto()
    IGNORED = auto()
    NEEDS_TRIAL = auto()  # only decoding can tell; call `MarkerTrust.conclude` with the result


class MarkerTrust(Forkable):
    def __init__(self) -> None:
        self.trust = Trust.UNPROVEN
        #: Whether a marker has ever been believed.
        self.has_ended_a_picture = False
        self._failed_trial_in_picture = False

    @property
    def is_marker_due(self) -> bool:
        """Whether the open picture's last packet can be expected to carry a marker."""
        is_believed = self.has_ended_a_picture and self.trust is not Trust.BROKEN
        return is_believed and not self._failed_trial_in_picture

    def judge(self, units: Sequence[bytes], slice_count: int) -> Verdict:
        """A marker has come after these units of a picture."""
        if self.trust is Trust.PROVEN:
            return Verdict.ENDS_PICTURE
        if self.trust is Trust.BROKEN:
            return Verdict.IGNORED
        if slice_count > 1 and not self._failed_trial_in_picture:
            # Slice, slice, marker: this sender does not mark every slice.
            self._prove()
            return Verdict.ENDS_PICTURE
        if self.has_ended_a_picture and _largest(units) < _CAPPED_SLICE_BYTES.start:
            # One slice of 90 bytes, say: no cap ended that, so the picture did.
            return Verdict.ENDS_PICTURE
        return Verdict.NEEDS_TRIAL

    def conclude(self, units: Sequence[bytes], reaches_end: bool) -> Verdict:
        """The trial has shown whether the units reach the last block of their picture."""
        if not reaches_end:
            self._failed_trial_in_picture = True
            return Verdict.IGNORED
        # A whole picture in one slice of 5,000 bytes shows that slices have no cap. One of 900
        # bytes does not: the next picture may be larger, and come in two marked slices.
        if _largest(units) >= _CAPPED_SLICE_BYTES.stop:
            self._prove()
        self.has_ended_a_picture = True
        return Verdict.ENDS_PICTURE

    def picture_continues(self) -> None:
        """Another slice of the open picture has come, with no packet missing before it."""
        if self._failed_trial_in_picture:
            self.distrust()

    def picture_closed(self) -> None:
        self._failed_trial_in_picture = False

    def distrust(self) -> None:
        if self.trust is not Trust.BROKEN:
            log.debug("marker bits are ignored from now on: one stood inside a picture")
        self.trust = Trust.BROKEN

    def _prove(self) -> None:
        log.debug("marker bits are believed from now on")
        self.trust, self.has_ended_a_picture = Trust.PROVEN, True


def _largest(units: Sequence[bytes]) -> int:
    return max(map(len, units), default=0)

"""Which feedback is sent: what the SDP offers, as overruled by the user and the transport."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from livedec.media.payload_format import REDUNDANCY, Feedback, PayloadFormat


@dataclass(frozen=True)
class FeedbackPolicy:
    #: True asks for packets and key frames whatever the SDP says, and False sends nothing.
    wanted: bool | None = None
    #: Over TCP, a missing packet was never sent.
    is_reliable: bool = False

    def kinds(self, formats: Sequence[PayloadFormat], payload_type: int) -> frozenset[Feedback]:
        if self.wanted is False:
            return frozenset()
        kinds = {
            kind
            for described in formats
            if described.payload_type == payload_type or described.codec == REDUNDANCY
            for kind in described.feedback
        }
        if self.wanted:
            kinds |= {Feedback.NACK} if Feedback.FIR in kinds else {Feedback.NACK, Feedback.PLI}
        return frozenset(kinds - {Feedback.NACK} if self.is_reliable else kinds)

    def applied_to(self, formats: Sequence[PayloadFormat]) -> tuple[PayloadFormat, ...]:
        """The formats, offering just the feedback that is sent."""
        return tuple(
            replace(each, feedback=self.kinds(formats, each.payload_type)) for each in formats
        )

"""Follow which reference frames an H.264 decoder keeps (8.2.5).

Fields are followed as whole frames, which is right except while only one field of a frame is a
reference. Only decoding ahead relies on this, so a mistake costs a few early frames their quality.
"""

from typing import NamedTuple

from livedec.codecs.h264.marking import MarkingOperation, Mmco
from livedec.codecs.h264.slices import Slice
from livedec.media.forkable import Forkable


class Reference(NamedTuple):
    key: int  # counts the reference frames, in decoding order
    header: Slice
    frame_num: int  # as later pictures know it: zero after a reset
    long_term_frame_idx: int | None = None


class ReferenceFrames(Forkable):
    def __init__(self) -> None:
        self.held: list[Reference] = []  # in decoding order
        self._count = 0

    def add(self, header: Slice) -> int:
        """Take a reference frame, and return its key."""
        self._count += 1
        current = Reference(self._count, header, 0 if header.resets else header.frame_num)
        if header.idr:
            self.held.clear()
            if header.long_term_reference:
                current = current._replace(long_term_frame_idx=0)
        for operation in header.marking or ():
            current = self._apply(operation, current)
        # The sliding window; and what FFmpeg does when the commands leave too many.
        while len(self.held) >= header.sps.layout.references:
            short_term = (each for each in self.held if each.long_term_frame_idx is None)
            self.held.remove(next(short_term, self.held[0]))
        self.held.append(current)
        return current.key

    def _apply(self, operation: MarkingOperation, current: Reference) -> Reference:
        index = operation.long_term_frame_idx
        is_field = current.header.parity is not None
        match operation.kind:
            case Mmco.FORGET_SHORT_TERM:
                named = self._short_term(operation, current.header)
                self.held = [each for each in self.held if each is not named]
            case Mmco.FORGET_LONG_TERM:
                self._forget_long_term(operation.long_term_pic_num // (2 if is_field else 1))
            case Mmco.MAKE_LONG_TERM:
                named = self._short_term(operation, current.header)
                self._forget_long_term(index)
                self.held = [
                    each._replace(long_term_frame_idx=index) if each is named else each
                    for each in self.held
                ]
            case Mmco.LIMIT_LONG_TERM:
                limit = operation.max_long_term_frame_idx_plus1
                self.held = [
                    each
                    for each in self.held
                    if each.long_term_frame_idx is None or each.long_term_frame_idx < limit
                ]
            case Mmco.RESET:
                self.held.clear()
            case Mmco.CURRENT_IS_LONG_TERM:
                self._forget_long_term(index)
                return current._replace(long_term_frame_idx=index)
        return current

    def _short_term(self, operation: MarkingOperation, current: Slice) -> Reference | None:
        """The frame that picNumX names (8.2.5.4.1). Fields are numbered two for each frame."""
        back = operation.difference_of_pic_nums_minus1 + 1
        frames_back = back if current.parity is None else back // 2
        frame_num = (current.frame_num - frames_back) % (1 << current.sps.frame_num_bits)
        for each in self.held:
            if each.long_term_frame_idx is None and each.frame_num == frame_num:
                return each
        return None

    def _forget_long_term(self, index: int) -> None:
        self.held = [each for each in self.held if each.long_term_frame_idx != index]

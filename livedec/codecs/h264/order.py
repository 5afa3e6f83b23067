"""H.264 picture order count (8.2.1): where each picture stands in display order.

The SPS picks one of three types:

- 0: each slice carries the low bits of the count.
- 1: the count follows frame_num through a cycle of steps that the SPS lists.
- 2: display order is decoding order. The standard derives a count from frame_num; here pictures
  are counted as they come, which leaves a place for lost pictures that were no references.
"""

from livedec.codecs.h264.slices import Slice
from livedec.media.counters import wrapped_difference
from livedec.media.forkable import Forkable

_FIELDS_PER_FRAME = 2  # the count is in fields


class PictureOrder(Forkable):
    """Give it each picture's first slice, in decoding order."""

    def __init__(self) -> None:
        self._reference_order = 0  # type 0: prevPicOrderCntMsb + prevPicOrderCntLsb
        self._frames = 0  # type 1: the last picture's FrameNumOffset + frame_num
        self._counted = 0  # type 2: the last picture's order

    def peek(self, header: Slice) -> int:
        """The order that this picture has if it comes next."""
        sps = header.sps
        if sps.order_type == 2:
            return 0 if header.idr else self._counted + _FIELDS_PER_FRAME
        top = self._from_low_bits(header) if sps.order_type == 0 else self._from_cycle(header)
        # A field has no bottom delta, and type 0 has no bottom offset: both are then zero.
        bottom = top + header.order_deltas[1] + sps.cycle.bottom_offset
        if header.parity is None:
            return min(top, bottom)
        return bottom if header.parity else top

    def take(self, header: Slice) -> int:
        """The picture's order. Later pictures are counted on from it."""
        order = self.peek(header)
        if header.reference and header.sps.order_type == 0:
            self._reference_order = self._from_low_bits(header)
        self._frames = self._unwrapped_frame_num(header)
        self._counted = order
        if header.resets:
            # The picture's own count (tempPicOrderCnt) becomes the new zero.
            self._reference_order -= order
            self._frames = self._counted = 0
            return 0
        return order

    def expect(self, order: int) -> None:
        """For type 0: the next picture's order is near this one, however far from the last."""
        self._reference_order = order

    def skip(self, pictures: int) -> None:
        """For type 2: leave places for lost pictures."""
        self._counted += _FIELDS_PER_FRAME * pictures

    def _from_low_bits(self, header: Slice) -> int:
        """8.2.1.1: the nearest count to the last reference's that has these low bits.

        With 4 bits, 2 after 14 is 18, and 14 after 18 is 14.
        """
        if header.idr:
            return header.order_lsb
        # Measured backwards, so that a distance of exactly half the range counts as forwards.
        back = wrapped_difference(self._reference_order, header.order_lsb, header.sps.order_bits)
        return self._reference_order - back

    def _from_cycle(self, header: Slice) -> int:
        """8.2.1.2: each reference frame so far has added the cycle's next step.

        With the steps (4, 2), reference frames have the orders 0, 4, 6, 10, 12.
        """
        cycle = header.sps.cycle
        reference_frames = self._unwrapped_frame_num(header)  # absFrameNum
        expected = 0  # expectedPicOrderCnt
        if not header.reference:
            reference_frames -= 1
            expected += cycle.non_reference_offset
        if cycle.offsets and reference_frames > 0:
            whole_cycles, steps = divmod(reference_frames, len(cycle.offsets))
            expected += whole_cycles * sum(cycle.offsets) + sum(cycle.offsets[:steps])
        return expected + header.order_deltas[0]

    def _unwrapped_frame_num(self, header: Slice) -> int:
        if header.idr:
            return 0
        max_frame_num = 1 << header.sps.frame_num_bits
        return self._frames + (header.frame_num - self._frames) % max_frame_num

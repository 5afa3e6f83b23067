"""H.264 picture order count (8.2.1)."""

from livedec.codecs.h264.slices import Slice
from livedec.media.counters import wrapped_difference
from livedec.media.forkable import Forkable


class PictureOrder(Forkable):
    """Type 2 has no order of its own to give, so its pictures are counted as they come."""

    def __init__(self) -> None:
        self._reference_order = 0
        self._frames = 0  # frame_num without its wrapping
        self._counted = 0

    def peek(self, header: Slice) -> int:
        if header.sps.order_type == 2:
            return 0 if header.idr else self._counted + 2
        top = self._explicit(header) if header.sps.order_type == 0 else self._cyclic(header)
        bottom = top + header.order_deltas[1] + header.sps.cycle.bottom_offset
        return min(top, bottom) if header.parity is None else (top, bottom)[header.parity]

    def take(self, header: Slice) -> int:
        order = self.peek(header)
        if header.reference and header.sps.order_type == 0:
            self._reference_order = self._explicit(header)
        self._frames, self._counted = self._unwrapped_frames(header), order
        if header.resets:
            self._reference_order -= order
            self._frames = self._counted = 0
            return 0
        return order

    def expect(self, order: int) -> None:
        """The next picture's order is near this one, however far from the last."""
        self._reference_order = order

    def skip(self, pictures: int) -> None:
        self._counted += 2 * pictures

    def _explicit(self, header: Slice) -> int:
        if header.idr:
            return header.order_lsb
        # A distance of exactly half the range counts as forwards.
        back = wrapped_difference(self._reference_order, header.order_lsb, header.sps.order_bits)
        return self._reference_order - back

    def _unwrapped_frames(self, header: Slice) -> int:
        if header.idr:
            return 0
        return self._frames + (header.frame_num - self._frames) % (1 << header.sps.frame_num_bits)

    def _cyclic(self, header: Slice) -> int:
        cycle = header.sps.cycle
        order = header.order_deltas[0] + (0 if header.reference else cycle.non_reference_offset)
        frames = self._unwrapped_frames(header) - (not header.reference)
        if cycle.offsets and frames > 0:
            rounds, rest = divmod(frames, len(cycle.offsets))
            order += rounds * sum(cycle.offsets) + sum(cycle.offsets[:rest])
        return order

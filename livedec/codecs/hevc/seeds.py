"""Stand-ins that give an empty HEVC decoder a stream's references."""

from collections.abc import Collection
from functools import partial

from livedec.codecs.hevc.parameters import MAX_REFERENCES
from livedec.codecs.hevc.scan import block_scan
from livedec.codecs.hevc.slices import TRAILING, Slice, reference_bits, write_opening
from livedec.codecs.planning.plan import Draft, Seed
from livedec.media.counters import wrapped_difference

_MAX_ORDER_DISTANCE = 1 << 15  # that a reference picture set can state


def seeds_for(like: Slice, held: Collection[int], base_order: int) -> list[Seed]:
    """Each keeps the ones before it. The last is the picture that orders are counted from.

    The decoder works out each order from its low bits and the seed before. So it puts a distant
    long-term reference at the wrong lap, which does no harm: those are named by their low bits.
    """
    sps = like.sps
    scan = partial(block_scan, sps, like.pps.tiles)
    orders = sorted(held, key=lambda order: (order == base_order, order))[-MAX_REFERENCES:]
    seeds: list[Seed] = []
    as_decoded: list[int] = []
    for order in orders:
        previous = as_decoded[-1] if as_decoded else order
        decoded_order = previous - wrapped_difference(previous, order, sps.order_bits)
        distances = (earlier - decoded_order for earlier in as_decoded)
        kept = tuple((step, False) for step in distances if 0 < abs(step) < _MAX_ORDER_DISTANCE)
        header = Slice(
            sps,
            like.pps,
            TRAILING,
            order_lsb=order % (1 << sps.order_bits),
            references=kept,
            reference_bits=reference_bits(sps, kept),
        )
        as_decoded.append(decoded_order)
        seeds.append(Seed(Draft((write_opening(header),), sps.layout, scan, order), order))
    return seeds

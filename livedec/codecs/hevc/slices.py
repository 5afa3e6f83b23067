"""HEVC slice headers (7.3.6): reading them, and writing one that opens a damaged picture."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

from livedec.codecs.hevc.parameters import Pps, Sps
from livedec.codecs.hevc.reference_sets import (
    MAX_REFERENCES,
    ReferenceSet,
    read_reference_set,
    write_reference_set,
)
from livedec.codecs.hevc.scan import tree_scan
from livedec.media.bits import BadSyntaxError, BitReader, BitString, BitWriter, unescape

B, P, INTRA = 0, 1, 2  # slice_type (Table 7-7)

# nal_unit_type (Table 7-1)
TRAILING, IDR, CRA = 1, 19, 21  # TRAIL_R, IDR_W_RADL, CRA_NUT
SKIPPED_LEADING = (8, 9)  # RASL_N, RASL_R
_IDR_TYPES = (IDR, 20)  # and IDR_N_LP
_FIRST_RANDOM_ACCESS_TYPE = 16  # BLA_W_LP

_HEADER_BYTES = 256  # holds the longest lists of references


@dataclass(frozen=True, slots=True)
class Slice:
    sps: Sps
    pps: Pps
    unit_type: int  # nal_unit_type
    temporal_layer: int = 0  # TemporalId
    kind: int = INTRA
    start: int = 0  # its first coding tree block, counted in decoding order
    dependent: bool = False  # dependent_slice_segment_flag
    shown: bool = True  # pic_output_flag
    order_lsb: int = 0  # slice_pic_order_cnt_lsb
    references: ReferenceSet = ()  # the short-term ones
    long_term: tuple[int, ...] = ()  # the low bits of their orders
    #: The bits that list both kinds of reference. `write_opening` copies these.
    reference_bits: BitString = (0, 0)
    read_bits: int = 0  # the length of the header up to the end of the references, or address
    parity: None = None  # HEVC codes a field as a picture of its own

    @property
    def identity(self) -> Hashable:
        """Equal in the slices of one picture."""
        return self.unit_type, self.order_lsb

    @property
    def is_random_access(self) -> bool:
        return self.unit_type >= _FIRST_RANDOM_ACCESS_TYPE

    @property
    def is_idr(self) -> bool:
        return self.unit_type in _IDR_TYPES

    @property
    def is_reference(self) -> bool:
        """For the pictures of its own temporal layer. The types that end in _R are odd."""
        return self.is_random_access or self.unit_type % 2 == 1


def read_slice(
    unit: bytes, all_sps: Mapping[int, Sps], all_pps: Mapping[int, Pps], previous: Slice | None
) -> Slice:
    """slice_segment_header (7.3.6.1), up to the end of the references, from a whole NAL unit.

    A dependent segment takes all but its address from `previous`, the segment before it.
    """
    reader = BitReader(unescape(unit[:_HEADER_BYTES]))
    reader.skip(1, "forbidden_zero_bit")
    unit_type = reader.u(6, "nal_unit_type")
    reader.skip(6, "nuh_layer_id")
    temporal_layer = reader.u(3, "nuh_temporal_id_plus1") - 1
    is_first = reader.flag("first_slice_segment_in_pic_flag")
    if unit_type >= _FIRST_RANDOM_ACCESS_TYPE:
        reader.flag("no_output_of_prior_pics_flag")

    pps_number = reader.ue("slice_pic_parameter_set_id")
    if (pps := all_pps.get(pps_number)) is None:
        raise BadSyntaxError(f"slice_pic_parameter_set_id is {pps_number}, which has not arrived")
    if (sps := all_sps.get(pps.sps_number)) is None:
        raise BadSyntaxError(f"pps_seq_parameter_set_id is {pps.sps_number}, which has not arrived")

    start, dependent = 0, False
    if not is_first:
        dependent = pps.has_dependent_slices and reader.flag("dependent_slice_segment_flag")
        scan = tree_scan(sps.trees, pps.tiles)
        start = scan.item(_read_index(reader, "slice_segment_address", scan.size))
    if dependent:
        if previous is None:
            raise BadSyntaxError("dependent_slice_segment_flag is set, with no segment before it")
        return replace(previous, start=start, dependent=True, read_bits=reader.position)

    if pps.extra_header_bits:
        reader.skip(pps.extra_header_bits, "slice_reserved_flag")
    kind = reader.ue("slice_type", most=2)
    shown = not pps.has_output_flag or reader.flag("pic_output_flag")
    if sps.separate_planes:
        reader.skip(2, "colour_plane_id")
    if unit_type in _IDR_TYPES:
        return Slice(
            sps, pps, unit_type, temporal_layer, kind, start, shown=shown, read_bits=reader.position
        )

    order_lsb = reader.u(sps.order_bits, "slice_pic_order_cnt_lsb")
    references_start = reader.position
    references = _read_short_term(reader, sps)
    long_term = _read_long_term(reader, sps)
    references_end = reader.position
    # By position, which is faster than by keyword.
    return Slice(
        sps,
        pps,
        unit_type,
        temporal_layer,
        kind,
        start,
        dependent,
        shown,
        order_lsb,
        references,
        long_term,
        reader.span(references_start, references_end),
        references_end,
    )


def _read_short_term(reader: BitReader, sps: Sps) -> ReferenceSet:
    listed = sps.reference_sets
    if reader.flag("short_term_ref_pic_set_sps_flag"):
        return listed[_read_index(reader, "short_term_ref_pic_set_idx", len(listed))]
    return read_reference_set(reader, listed, in_slice=True)


def _read_long_term(reader: BitReader, sps: Sps) -> tuple[int, ...]:
    candidates = sps.long_term
    if candidates is None:
        return ()
    from_sps = reader.ue("num_long_term_sps", most=len(candidates)) if candidates else 0
    stated_here = reader.ue("num_long_term_pics", most=MAX_REFERENCES)
    orders = []
    for entry in range(from_sps + stated_here):
        if entry < from_sps:
            orders.append(candidates[_read_index(reader, "lt_idx_sps", len(candidates))])
        else:
            orders.append(reader.u(sps.order_bits, "poc_lsb_lt"))
            reader.flag("used_by_curr_pic_lt_flag")
        if reader.flag("delta_poc_msb_present_flag"):
            reader.ue("delta_poc_msb_cycle_lt")
    return tuple(orders)


def _read_index(reader: BitReader, element: str, choices: int) -> int:
    """A u(v) element of Ceil(Log2(choices)) bits."""
    index = reader.u(max(0, choices - 1).bit_length(), element)
    if index >= choices:
        raise BadSyntaxError(f"{element} is {index}, and there are only {choices} to choose from")
    return index


def write_opening(header: Slice) -> bytes:
    """A first slice with no valid data: the decoder opens the picture and leaves it blank."""
    sps, pps, writer = header.sps, header.pps, BitWriter()
    writer.flag(forbidden_zero_bit=False)
    writer.u(6, nal_unit_type=header.unit_type, nuh_layer_id=0)
    writer.u(3, nuh_temporal_id_plus1=header.temporal_layer + 1)
    writer.flag(first_slice_segment_in_pic_flag=True)
    if header.is_random_access:
        writer.flag(no_output_of_prior_pics_flag=False)
    writer.ue(slice_pic_parameter_set_id=pps.number)
    writer.u(pps.extra_header_bits, slice_reserved_flag=0)
    # A predicted slice has reference lists, which later pictures need to scale its motion.
    # But the set bits below would not be a valid ref_pic_lists_modification.
    writer.ue(slice_type=INTRA if pps.modifies_lists else header.kind)
    if pps.has_output_flag:
        writer.flag(pic_output_flag=header.shown)
    if sps.separate_planes:
        writer.u(2, colour_plane_id=0)
    if not header.is_idr:
        writer.u(sps.order_bits, slice_pic_order_cnt_lsb=header.order_lsb)
        writer.bits(*header.reference_bits)
    # Every field that may follow is valid with its bits set, and CABAC refuses to start on them.
    writer.ones(96)
    return writer.escaped()


def reference_bits(sps: Sps, references: ReferenceSet, long_term: Sequence[int] = ()) -> BitString:
    """The part of a slice header that lists these references, for `Slice.reference_bits`.

    `long_term` has the orders, or their low bits, of long-term pictures to keep but not predict
    from. They are left out if the SPS allows none.
    """
    writer = BitWriter()
    writer.flag(short_term_ref_pic_set_sps_flag=False)
    write_reference_set(writer, references, sps_has_sets=bool(sps.reference_sets))
    if sps.long_term is not None:
        if sps.long_term:
            writer.ue(num_long_term_sps=0)
        writer.ue(num_long_term_pics=len(long_term))
        for order in long_term:
            writer.u(sps.order_bits, poc_lsb_lt=order)
            writer.flag(used_by_curr_pic_lt_flag=False, delta_poc_msb_present_flag=False)
    return writer.span()

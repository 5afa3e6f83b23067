"""The rest of an HEVC slice's header (7.3.6.1), after its references.

It names the collocated picture, from whose vectors the slice predicts its own, and lists the entry
points. To change either, one must know where the header ends: the data starts on a whole byte.
"""

from typing import NamedTuple

from livedec.codecs.hevc.parameters import SliceTools, Sps
from livedec.codecs.hevc.reference_sets import MAX_REFERENCES
from livedec.codecs.hevc.slices import INTRA, B, Slice
from livedec.media.bits import BadSyntaxError, BitReader, BitWriter, escape, unescape

HEADER_BYTES = 1024  # entry points included


class CollocatedFields(NamedTuple):
    """What a slice's header says of its collocated picture, and at which bits."""

    references: int  # the length of list 0
    collocated: int  # collocated_ref_idx: an index into that list, in a P slice
    index_bits: tuple[int, int]  # where that element starts and ends; equal if it is absent


class Tail(NamedTuple):
    collocated: CollocatedFields | None  # None if the slice does not predict vectors in time
    entry_points_at: int  # the bit at which they begin, or would
    end: int  # the bit at which byte_alignment begins


def read_tail(reader: BitReader, header: Slice) -> Tail | None:
    """`reader` stands at the start of the unescaped NAL unit that `header` was read from.

    None if the slice has fields that are not known here.
    """
    tools = header.pps.slice_tools
    if tools is None:
        return None
    reader.skip(header.read_bits, "the references")
    collocated = None if header.dependent else _read_independent_fields(reader, header, tools)
    entry_points_at = reader.position
    if tools.entry_points:
        _skip_entry_points(reader)
    end = reader.position
    _check_byte_alignment(reader)
    return Tail(collocated, entry_points_at, end)


def without_entry_points(unit: bytes, header: Slice) -> bytes:
    """For a cut slice. FFmpeg's threads refuse one whose entry points lie beyond its end."""
    data = unescape(unit)
    reader, writer = BitReader(data[:HEADER_BYTES]), BitWriter()
    try:
        tail = read_tail(reader, header)
    except BadSyntaxError:
        return unit
    has_wavefronts = header.pps.tiles.columns == header.pps.tiles.rows == 1
    if tail is None or tail.entry_points_at == tail.end or not has_wavefronts:
        return unit
    writer.bits(*reader.span(0, tail.entry_points_at))
    writer.ue(num_entry_point_offsets=0)
    writer.flag(alignment_bit_equal_to_one=True)
    return escape(writer.raw() + data[tail.end // 8 + 1 :])


def _read_independent_fields(
    reader: BitReader, header: Slice, tools: SliceTools
) -> CollocatedFields | None:
    sps = header.sps
    is_temporal = (
        sps.predicts_vectors
        and not header.is_idr
        and reader.flag("slice_temporal_mvp_enabled_flag")
    )
    sao_luma = sps.has_sao and reader.flag("slice_sao_luma_flag")
    sao_chroma = sps.has_sao and sps.has_chroma and reader.flag("slice_sao_chroma_flag")
    collocated = None
    if header.kind != INTRA:
        collocated = _read_prediction_fields(reader, header, tools, is_temporal)
    reader.se("slice_qp_delta")
    if tools.chroma_offsets:
        reader.se("slice_cb_qp_offset")
        reader.se("slice_cr_qp_offset")
    _skip_loop_filters(reader, tools, uses_sao=sao_luma or sao_chroma)
    return collocated


def _read_prediction_fields(
    reader: BitReader, header: Slice, tools: SliceTools, is_temporal: bool
) -> CollocatedFields | None:
    is_b = header.kind == B
    lengths = list(tools.references if is_b else tools.references[:1])
    if reader.flag("num_ref_idx_active_override_flag"):
        lengths = [reader.ue("num_ref_idx_active_minus1", most=MAX_REFERENCES) + 1 for _ in lengths]
    if is_b:
        reader.flag("mvd_l1_zero_flag")
    if tools.cabac_init:
        reader.flag("cabac_init_flag")
    collocated = None
    if is_temporal:
        choices = lengths[1] if is_b and not reader.flag("collocated_from_l0_flag") else lengths[0]
        index_start = reader.position
        index = reader.ue("collocated_ref_idx", most=choices - 1) if choices > 1 else 0
        collocated = CollocatedFields(lengths[0], index, (index_start, reader.position))
    if tools.weighted_bipred if is_b else tools.weighted:
        _skip_weights(reader, header.sps, lengths)
    reader.ue("five_minus_max_num_merge_cand")
    return collocated


def _skip_weights(reader: BitReader, sps: Sps, list_lengths: list[int]) -> None:
    """pred_weight_table (7.3.6.3)."""
    reader.ue("luma_log2_weight_denom")
    if sps.has_chroma:
        reader.se("delta_chroma_log2_weight_denom")
    for references in list_lengths:
        _skip_weights_of_list(reader, sps, references)


def _skip_weights_of_list(reader: BitReader, sps: Sps, references: int) -> None:
    luma_flags = [reader.flag("luma_weight_flag") for _ in range(references)]
    chroma_flags = [sps.has_chroma and reader.flag("chroma_weight_flag") for _ in luma_flags]
    for weighs_luma, weighs_chroma in zip(luma_flags, chroma_flags, strict=True):
        if weighs_luma:
            reader.se("delta_luma_weight")
            reader.se("luma_offset")
        if weighs_chroma:
            for _plane in ("Cb", "Cr"):
                reader.se("delta_chroma_weight")
                reader.se("delta_chroma_offset")


def _skip_loop_filters(reader: BitReader, tools: SliceTools, uses_sao: bool) -> None:
    deblocks = tools.deblocks
    if tools.deblocking_override and reader.flag("deblocking_filter_override_flag"):
        deblocks = not reader.flag("slice_deblocking_filter_disabled_flag")
        if deblocks:
            reader.se("slice_beta_offset_div2")
            reader.se("slice_tc_offset_div2")
    if tools.filters_across_slices and (uses_sao or deblocks):
        reader.flag("slice_loop_filter_across_slices_enabled_flag")


def _skip_entry_points(reader: BitReader) -> None:
    if count := reader.ue("num_entry_point_offsets"):
        offset_bits = reader.ue("offset_len_minus1", most=31) + 1
        reader.skip(count * offset_bits, "entry_point_offset_minus1")


def _check_byte_alignment(reader: BitReader) -> None:
    """byte_alignment (7.3.2.12). If it is wrong, an element before it was misread."""
    if not reader.flag("alignment_bit_equal_to_one"):
        raise BadSyntaxError("alignment_bit_equal_to_one is 0")
    if reader.u(-reader.position % 8, "alignment_bit_equal_to_zero"):
        raise BadSyntaxError("alignment_bit_equal_to_zero is 1")

"""The rest of an HEVC P slice's header (7.3.6.1), after its references.

It names the collocated picture, from whose vectors the slice predicts its own. To name another,
one must also know where the header ends, since the slice's data starts on a whole byte.
"""

from typing import NamedTuple

from livedec.codecs.hevc.parameters import SliceTools, Sps
from livedec.codecs.hevc.reference_sets import MAX_REFERENCES
from livedec.codecs.hevc.slices import Slice
from livedec.media.bits import BadSyntaxError, BitReader


class CollocatedFields(NamedTuple):
    """What a P slice's header says of its collocated picture, and at which bits."""

    references: int  # the length of list 0
    collocated: int  # collocated_ref_idx: an index into that list
    index_bits: tuple[int, int]  # where that element starts and ends; equal if it is absent
    end: int  # where byte_alignment begins


def read_collocated_fields(reader: BitReader, header: Slice) -> CollocatedFields | None:
    """`reader` stands at the start of the unescaped NAL unit that `header` was read from.

    None if the slice does not predict vectors in time, or has fields that are not known here.
    """
    sps, tools = header.sps, header.pps.slice_tools
    reader.skip(header.read_bits, "the references")
    if tools is None or header.is_idr or not sps.predicts_vectors:
        return None
    if not reader.flag("slice_temporal_mvp_enabled_flag"):
        return None
    sao_luma = sps.has_sao and reader.flag("slice_sao_luma_flag")
    sao_chroma = sps.has_sao and sps.has_chroma and reader.flag("slice_sao_chroma_flag")
    references = tools.references
    if reader.flag("num_ref_idx_active_override_flag"):
        references = reader.ue("num_ref_idx_l0_active_minus1", most=MAX_REFERENCES) + 1
    if tools.cabac_init:
        reader.flag("cabac_init_flag")

    index_start = reader.position
    collocated = reader.ue("collocated_ref_idx", most=references - 1) if references > 1 else 0
    index_end = reader.position

    if tools.weighted:
        _skip_weights(reader, sps, references)
    reader.ue("five_minus_max_num_merge_cand")
    reader.se("slice_qp_delta")
    if tools.chroma_offsets:
        reader.se("slice_cb_qp_offset")
        reader.se("slice_cr_qp_offset")
    _skip_loop_filters(reader, tools, uses_sao=sao_luma or sao_chroma)
    if tools.entry_points:
        _skip_entry_points(reader)
    end = reader.position
    _check_byte_alignment(reader)
    return CollocatedFields(references, collocated, (index_start, index_end), end)


def _skip_weights(reader: BitReader, sps: Sps, references: int) -> None:
    """pred_weight_table (7.3.6.3)."""
    reader.ue("luma_log2_weight_denom")
    if sps.has_chroma:
        reader.se("delta_chroma_log2_weight_denom")
    luma_flags = [reader.flag("luma_weight_l0_flag") for _ in range(references)]
    chroma_flags = [sps.has_chroma and reader.flag("chroma_weight_l0_flag") for _ in luma_flags]
    for weighs_luma, weighs_chroma in zip(luma_flags, chroma_flags, strict=True):
        if weighs_luma:
            reader.se("delta_luma_weight_l0")
            reader.se("luma_offset_l0")
        if weighs_chroma:
            for _plane in ("Cb", "Cr"):
                reader.se("delta_chroma_weight_l0")
                reader.se("delta_chroma_offset_l0")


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

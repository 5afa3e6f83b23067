"""H.264 slice headers (7.3.3): reading them, and writing one that stands in for a lost picture."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

from livedec.codecs.cropping import MONOCHROME
from livedec.codecs.h264.marking import (
    Marking,
    has_reset,
    read_idr_marking,
    read_marking,
    write_idr_marking,
    write_marking,
)
from livedec.codecs.h264.parameters import Pps, Sps
from livedec.codecs.h264.syntax import IDR, SLICE
from livedec.media.bits import BadSyntaxError, BitReader, BitWriter, unescape

P, B, INTRA = 0, 1, 2
#: By slice_type modulo 5 (Table 7-6). SP slices count as P, and SI slices as intra.
_KINDS = (P, B, INTRA, P, INTRA)

_HEADER_BYTES = 640  # holds the longest table of weights
_NAL_REF_IDC_MASK, _NAL_UNIT_TYPE_MASK = 0x60, 0x1F
_ONE_PICTURE_BACK = 0, 0  # modification_of_pic_nums_idc and abs_diff_pic_num_minus1
_END_OF_MODIFICATIONS = 3
_NO_DEBLOCKING = 1
_I_16X16_2_2_1 = 23  # Table 7-11: DC prediction, and coefficients in all luma and chroma blocks


@dataclass(frozen=True)
class Slice:
    sps: Sps
    pps: Pps
    frame_num: int
    idr: bool = False
    reference: bool = True  # nal_ref_idc is not zero
    kind: int = INTRA
    start: int = 0  # first_mb_in_slice
    parity: int | None = None  # 0 for a top field, 1 for a bottom field, None for a frame
    idr_number: int = 0  # idr_pic_id
    order_lsb: int = 0  # pic_order_cnt_lsb
    order_deltas: tuple[int, int] = (0, 0)  # of the top field, and of the bottom one from it
    redundant: bool = False  # a spare copy of a slice that is also sent in full
    resets: bool = False  # its marking empties the reference lists and restarts the counters
    long_term_reference: bool = False  # only an IDR picture says so here
    marking: Marking = None  # of any other reference picture
    #: Of a reference picture: its list 0 does not start with the last reference to be decoded.
    prefers_older: bool = False

    @property
    def identity(self) -> Hashable:
        """Equal in the slices of one picture, and different in the next picture's (7.4.1.2.4)."""
        order = self.order_lsb, self.order_deltas
        return self.frame_num, self.idr, self.idr_number, self.reference, self.parity, order


def read_slice(unit: bytes, all_sps: Mapping[int, Sps], all_pps: Mapping[int, Pps]) -> Slice:
    """slice_header (7.3.3), up to the end of dec_ref_pic_marking, from a whole NAL unit."""
    reader = BitReader(unescape(unit[1:_HEADER_BYTES]))
    start = reader.ue("first_mb_in_slice")
    kind = _KINDS[reader.ue("slice_type", most=9) % 5]
    idr = unit[0] & _NAL_UNIT_TYPE_MASK == IDR
    reference = unit[0] & _NAL_REF_IDC_MASK != 0

    pps_number = reader.ue("pic_parameter_set_id")
    if (pps := all_pps.get(pps_number)) is None:
        raise BadSyntaxError(f"pic_parameter_set_id is {pps_number}, which has not arrived")
    if (sps := all_sps.get(pps.sps_number)) is None:
        raise BadSyntaxError(f"seq_parameter_set_id is {pps.sps_number}, which has not arrived")

    if sps.separate_planes:
        reader.skip(2, "colour_plane_id")
    frame_num = reader.u(sps.frame_num_bits, "frame_num")
    parity = None
    if not sps.frames_only and reader.flag("field_pic_flag"):
        parity = reader.u(1, "bottom_field_flag")
    idr_number = reader.ue("idr_pic_id") if idr else 0

    order_lsb = top_delta = bottom_delta = 0
    has_bottom_delta = pps.has_bottom_order and parity is None
    if sps.order_type == 0:
        order_lsb = reader.u(sps.order_bits, "pic_order_cnt_lsb")
        if has_bottom_delta:
            bottom_delta = reader.se("delta_pic_order_cnt_bottom")
    elif sps.order_type == 1 and not sps.cycle.always_zero:
        top_delta = reader.se("delta_pic_order_cnt[0]")
        if has_bottom_delta:
            bottom_delta = reader.se("delta_pic_order_cnt[1]")
    redundant = pps.has_redundant_count and reader.ue("redundant_pic_cnt") > 0

    # Only the marking is still wanted, and only a reference picture has one.
    long_term_reference, prefers_older, marking = False, False, None
    if reference and idr:
        long_term_reference = read_idr_marking(reader)
    elif reference:
        prefers_older = kind != INTRA and _read_reference_lists(reader, sps, pps, kind)
        marking = read_marking(reader)

    return _make_slice(
        {
            "sps": sps,
            "pps": pps,
            "frame_num": frame_num,
            "idr": idr,
            "reference": reference,
            "kind": kind,
            "start": start,
            "parity": parity,
            "idr_number": idr_number,
            "order_lsb": order_lsb,
            "order_deltas": (top_delta, bottom_delta),
            "redundant": redundant,
            "resets": has_reset(marking),
            "long_term_reference": long_term_reference,
            "marking": marking,
            "prefers_older": prefers_older,
        }
    )


def _make_slice(fields: dict[str, object]) -> Slice:
    """`Slice(**fields)`, but faster: a frozen class's `__init__` makes a call for each field."""
    header = object.__new__(Slice)
    object.__setattr__(header, "__dict__", fields)
    return header


def _read_reference_lists(reader: BitReader, sps: Sps, pps: Pps, kind: int) -> bool:
    """From direct_spatial_mv_pred_flag to the end of pred_weight_table. Gives `prefers_older`."""
    if kind == B:
        reader.flag("direct_spatial_mv_pred_flag")
    length_l0, length_l1 = pps.active_references
    if reader.flag("num_ref_idx_active_override_flag"):
        length_l0 = reader.ue("num_ref_idx_l0_active_minus1", most=31) + 1
        if kind == B:
            length_l1 = reader.ue("num_ref_idx_l1_active_minus1", most=31) + 1
    modifications = []
    if reader.flag("ref_pic_list_modification_flag_l0"):
        modifications = _read_list_modifications(reader)
    if kind == B and reader.flag("ref_pic_list_modification_flag_l1"):
        _read_list_modifications(reader)
    if kind == P and pps.weighted_p:
        _skip_weights(reader, sps, length_l0)
    elif kind == B and pps.weighted_b:
        _skip_weights(reader, sps, length_l0 + length_l1)
    return bool(modifications) and modifications[0] != _ONE_PICTURE_BACK


def _read_list_modifications(reader: BitReader) -> list[tuple[int, int]]:
    """One list's part of ref_pic_list_modification (7.3.3.1)."""
    modifications = []
    while (idc := reader.ue("modification_of_pic_nums_idc", most=3)) != _END_OF_MODIFICATIONS:
        modifications.append((idc, reader.ue("abs_diff_pic_num_minus1 or long_term_pic_num")))
    return modifications


def _skip_weights(reader: BitReader, sps: Sps, references: int) -> None:
    """pred_weight_table (7.3.3.2), whose entries have the same form in both lists."""
    has_chroma = sps.chroma_format != MONOCHROME and not sps.separate_planes
    reader.ue("luma_log2_weight_denom")
    if has_chroma:
        reader.ue("chroma_log2_weight_denom")
    for _ in range(references):
        if reader.flag("luma_weight_lX_flag"):
            reader.se("luma_weight_lX")
            reader.se("luma_offset_lX")
        if has_chroma and reader.flag("chroma_weight_lX_flag"):
            for _plane in ("Cb", "Cr"):
                reader.se("chroma_weight_lX")
                reader.se("chroma_offset_lX")


def write_stand_in(header: Slice) -> bytes:
    """An intra slice that makes the decoder open its picture, and write one block at most.

    It has the header's numbers and marking. Its order deltas are zero, and it is not redundant.
    """
    writer = BitWriter()
    writer.flag(forbidden_zero_bit=False)
    writer.u(2, nal_ref_idc=3 if header.reference else 0)
    writer.u(5, nal_unit_type=IDR if header.idr else SLICE)
    _write_picture_numbers(writer, header)
    if header.reference and header.idr:
        write_idr_marking(writer, header.long_term_reference)
    elif header.reference:
        write_marking(writer, header.marking)
    if header.pps.cabac:
        # Every field that may follow reads a set bit as zero, and CABAC refuses to start on them.
        writer.ones(32)
    else:
        writer.se(slice_qp_delta=0)
        if header.pps.controls_deblocking:
            writer.ue(disable_deblocking_filter_idc=_NO_DEBLOCKING)
        _write_full_macroblock(writer)
        writer.flag(rbsp_stop_one_bit=True)
    return writer.escaped()


def _write_picture_numbers(writer: BitWriter, header: Slice) -> None:
    """An intra slice's header, from first_mb_in_slice to redundant_pic_cnt."""
    sps, pps = header.sps, header.pps
    writer.ue(first_mb_in_slice=header.start, slice_type=INTRA, pic_parameter_set_id=pps.number)
    if sps.separate_planes:
        writer.u(2, colour_plane_id=0)
    writer.u(sps.frame_num_bits, frame_num=header.frame_num)
    if header.parity is not None:
        writer.flag(field_pic_flag=True, bottom_field_flag=header.parity == 1)
    elif not sps.frames_only:
        writer.flag(field_pic_flag=False)
    if header.idr:
        writer.ue(idr_pic_id=header.idr_number)
    has_bottom_delta = pps.has_bottom_order and header.parity is None
    if sps.order_type == 0:
        writer.u(sps.order_bits, pic_order_cnt_lsb=header.order_lsb)
        if has_bottom_delta:
            writer.se(delta_pic_order_cnt_bottom=0)
    elif sps.order_type == 1 and not sps.cycle.always_zero:
        writer.se(delta_pic_order_cnt_0=0)
        if has_bottom_delta:
            writer.se(delta_pic_order_cnt_1=0)
    if pps.has_redundant_count:
        writer.ue(redundant_pic_cnt=0)


def _write_full_macroblock(writer: BitWriter) -> None:
    """A CAVLC macroblock_layer (7.3.5) with one coefficient in every transform block.

    When a macroblock breaks off, FFmpeg keeps its coefficients and adds them to later ones.
    Decoding this one clears them all.
    """
    writer.ue(mb_type=_I_16X16_2_2_1, intra_chroma_pred_mode=0)
    writer.se(mb_qp_delta=0)
    writer.u(1, coeff_token=0b1)  # Table 9-5: no luma DC coefficients
    for _luma_block in range(16):
        _write_one_coefficient(writer)
    for _plane in ("Cb", "Cr"):
        writer.u(2, coeff_token=0b01)  # no chroma DC coefficients
    for _chroma_block in range(8):
        _write_one_coefficient(writer)


def _write_one_coefficient(writer: BitWriter) -> None:
    """residual_block_cavlc (7.3.5.3.2), for a block whose first coefficient is +1."""
    writer.u(2, coeff_token=0b01)
    writer.flag(trailing_ones_sign_flag=False)
    writer.u(1, total_zeros=0b1)  # Table 9-7: none

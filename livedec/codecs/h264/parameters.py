"""H.264 parameter sets (ITU-T H.264, 7.3.2.1 and 7.3.2.2), as far as the loop needs them.

Tolerated: an SPS that ends anywhere after its cropping window, as some cameras send it.
"""

from dataclasses import dataclass
from functools import lru_cache

from livedec.codecs.cropping import CHROMA_420, CHROMA_444, NO_CROP, read_crop
from livedec.codecs.h264.vui import read_max_num_reorder_frames
from livedec.codecs.planning.layout import Layout
from livedec.media.bits import BadSyntaxError, BitReader, unescape

_PROFILES_WITH_CHROMA_FORMAT = {44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244}
_MACROBLOCK_PIXELS = 16
_EXPLICIT_WEIGHTS = 1  # as weighted_bipred_idc


@dataclass(frozen=True)
class OrderCycle:
    """Picture order count of type 1, which follows frame_num through a cycle of steps."""

    always_zero: bool = True  # delta_pic_order_always_zero_flag
    non_reference_offset: int = 0  # offset_for_non_ref_pic
    bottom_offset: int = 0  # offset_for_top_to_bottom_field
    offsets: tuple[int, ...] = ()  # offset_for_ref_frame


@dataclass(frozen=True)
class Sps:
    number: int  # seq_parameter_set_id
    layout: Layout
    chroma_format: int  # chroma_format_idc
    separate_planes: bool  # separate_colour_plane_flag
    frame_num_bits: int  # the length of frame_num
    order_type: int  # pic_order_cnt_type
    order_bits: int  # the length of pic_order_cnt_lsb; 0 unless the type is 0
    cycle: OrderCycle  # the default, which adds nothing, unless the type is 1
    gaps_allowed: bool  # gaps_in_frame_num_value_allowed_flag
    frames_only: bool  # frame_mbs_only_flag
    mbaff: bool  # mb_adaptive_frame_field_flag


@dataclass(frozen=True)
class Pps:
    number: int  # pic_parameter_set_id
    sps_number: int  # seq_parameter_set_id
    cabac: bool  # entropy_coding_mode_flag
    has_bottom_order: bool  # bottom_field_pic_order_in_frame_present_flag
    active_references: tuple[int, int]  # the default lengths of lists 0 and 1
    weighted_p: bool  # P slices carry a table of weights
    weighted_b: bool  # B slices do
    controls_deblocking: bool  # deblocking_filter_control_present_flag
    has_redundant_count: bool  # redundant_pic_cnt_present_flag


@lru_cache(maxsize=8)  # senders repeat it with every key frame
def read_sps(unit: bytes) -> Sps:
    """seq_parameter_set_data (7.3.2.1.1), from a whole NAL unit."""
    reader = BitReader(unescape(unit[1:]))
    profile_idc = reader.u(8, "profile_idc")
    reader.skip(6, "constraint_set0_flag to constraint_set5_flag")
    reader.skip(2, "reserved_zero_2bits")
    reader.skip(8, "level_idc")
    number = reader.ue("seq_parameter_set_id", most=31)
    chroma_format, separate_planes = CHROMA_420, False
    if profile_idc in _PROFILES_WITH_CHROMA_FORMAT:
        chroma_format, separate_planes = _read_sample_format(reader)

    frame_num_bits = reader.ue("log2_max_frame_num_minus4", most=12) + 4
    order_type = reader.ue("pic_order_cnt_type", most=2)
    order_bits, cycle = 0, OrderCycle()
    if order_type == 0:
        order_bits = reader.ue("log2_max_pic_order_cnt_lsb_minus4", most=12) + 4
    elif order_type == 1:
        cycle = _read_order_cycle(reader)
    references = reader.ue("max_num_ref_frames", most=16)
    gaps_allowed = reader.flag("gaps_in_frame_num_value_allowed_flag")

    width_in_mbs = reader.ue("pic_width_in_mbs_minus1") + 1
    height_in_map_units = reader.ue("pic_height_in_map_units_minus1") + 1
    frames_only = reader.flag("frame_mbs_only_flag")
    mbaff = not frames_only and reader.flag("mb_adaptive_frame_field_flag")
    reader.flag("direct_8x8_inference_flag")
    fields = 1 if frames_only else 2
    crop = NO_CROP
    if reader.flag("frame_cropping_flag"):
        crop = read_crop(reader, "frame_crop", chroma_format, fields)

    layout = Layout(
        width=_MACROBLOCK_PIXELS * width_in_mbs,
        height=_MACROBLOCK_PIXELS * height_in_map_units * fields,
        crop=crop,
        references=max(1, references),
        # With type 2, pictures are shown in decoding order (8.2.1.3).
        reordering=0 if order_type == 2 else _read_reordering(reader),
    )
    return Sps(
        number=number,
        layout=layout,
        chroma_format=chroma_format,
        separate_planes=separate_planes,
        frame_num_bits=frame_num_bits,
        order_type=order_type,
        order_bits=order_bits,
        cycle=cycle,
        gaps_allowed=gaps_allowed,
        frames_only=frames_only,
        mbaff=mbaff,
    )


@lru_cache(maxsize=8)
def read_pps(unit: bytes) -> Pps:
    """pic_parameter_set_rbsp (7.3.2.2), from a whole NAL unit."""
    reader = BitReader(unescape(unit[1:]))
    number = reader.ue("pic_parameter_set_id", most=255)
    sps_number = reader.ue("seq_parameter_set_id", most=31)
    cabac = reader.flag("entropy_coding_mode_flag")
    has_bottom_order = reader.flag("bottom_field_pic_order_in_frame_present_flag")
    if reader.ue("num_slice_groups_minus1") > 0:
        raise BadSyntaxError("num_slice_groups_minus1 is not 0: FFmpeg decodes only one group")
    active_references = (
        reader.ue("num_ref_idx_l0_default_active_minus1", most=31) + 1,
        reader.ue("num_ref_idx_l1_default_active_minus1", most=31) + 1,
    )
    weighted_p = reader.flag("weighted_pred_flag")
    weighted_b = reader.u(2, "weighted_bipred_idc") == _EXPLICIT_WEIGHTS
    reader.se("pic_init_qp_minus26")
    reader.se("pic_init_qs_minus26")
    reader.se("chroma_qp_index_offset")
    controls_deblocking = reader.flag("deblocking_filter_control_present_flag")
    reader.flag("constrained_intra_pred_flag")
    has_redundant_count = reader.flag("redundant_pic_cnt_present_flag")
    return Pps(
        number=number,
        sps_number=sps_number,
        cabac=cabac,
        has_bottom_order=has_bottom_order,
        active_references=active_references,
        weighted_p=weighted_p,
        weighted_b=weighted_b,
        controls_deblocking=controls_deblocking,
        has_redundant_count=has_redundant_count,
    )


def _read_sample_format(reader: BitReader) -> tuple[int, bool]:
    """What the High profiles add. Returns chroma_format_idc and separate_colour_plane_flag."""
    chroma_format = reader.ue("chroma_format_idc", most=3)
    separate_planes = chroma_format == CHROMA_444 and reader.flag("separate_colour_plane_flag")
    reader.ue("bit_depth_luma_minus8")
    reader.ue("bit_depth_chroma_minus8")
    reader.flag("qpprime_y_zero_transform_bypass_flag")
    if reader.flag("seq_scaling_matrix_present_flag"):
        for index in range(12 if chroma_format == CHROMA_444 else 8):
            if reader.flag("seq_scaling_list_present_flag"):
                _skip_scaling_list(reader, size=16 if index < 6 else 64)
    return chroma_format, separate_planes


def _skip_scaling_list(reader: BitReader, size: int) -> None:
    """scaling_list (7.3.2.1.1.1). A scale of zero ends it early."""
    scale = 8
    for _ in range(size):
        scale = (scale + reader.se("delta_scale")) % 256
        if scale == 0:
            return


def _read_order_cycle(reader: BitReader) -> OrderCycle:
    always_zero = reader.flag("delta_pic_order_always_zero_flag")
    non_reference_offset = reader.se("offset_for_non_ref_pic")
    bottom_offset = reader.se("offset_for_top_to_bottom_field")
    length = reader.ue("num_ref_frames_in_pic_order_cnt_cycle", most=255)
    offsets = tuple(reader.se("offset_for_ref_frame") for _ in range(length))
    return OrderCycle(always_zero, non_reference_offset, bottom_offset, offsets)


def _read_reordering(reader: BitReader) -> int | None:
    try:
        if not reader.flag("vui_parameters_present_flag"):
            return None
        return read_max_num_reorder_frames(reader)
    except BadSyntaxError:  # some cameras cut their SPS short
        return None

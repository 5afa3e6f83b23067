"""H.264 video usability information (ITU-T H.264, E.1), which ends an SPS."""

from livedec.media.bits import BitReader

_EXTENDED_SAR = 255


def read_max_num_reorder_frames(reader: BitReader) -> int | None:
    """vui_parameters (E.1.1), up to the one element that the loop needs. None if it is absent."""
    if reader.flag("aspect_ratio_info_present_flag"):
        aspect_ratio_idc = reader.u(8, "aspect_ratio_idc")
        if aspect_ratio_idc == _EXTENDED_SAR:
            reader.skip(16, "sar_width")
            reader.skip(16, "sar_height")
    if reader.flag("overscan_info_present_flag"):
        reader.flag("overscan_appropriate_flag")
    if reader.flag("video_signal_type_present_flag"):
        reader.skip(3, "video_format")
        reader.flag("video_full_range_flag")
        if reader.flag("colour_description_present_flag"):
            reader.skip(8, "colour_primaries")
            reader.skip(8, "transfer_characteristics")
            reader.skip(8, "matrix_coefficients")
    if reader.flag("chroma_loc_info_present_flag"):
        reader.ue("chroma_sample_loc_type_top_field")
        reader.ue("chroma_sample_loc_type_bottom_field")
    if reader.flag("timing_info_present_flag"):
        reader.skip(32, "num_units_in_tick")
        reader.skip(32, "time_scale")
        reader.flag("fixed_frame_rate_flag")
    if has_nal_hrd := reader.flag("nal_hrd_parameters_present_flag"):
        _skip_hrd_parameters(reader)
    if has_vcl_hrd := reader.flag("vcl_hrd_parameters_present_flag"):
        _skip_hrd_parameters(reader)
    if has_nal_hrd or has_vcl_hrd:
        reader.flag("low_delay_hrd_flag")
    reader.flag("pic_struct_present_flag")
    if not reader.flag("bitstream_restriction_flag"):
        return None
    reader.flag("motion_vectors_over_pic_boundaries_flag")
    reader.ue("max_bytes_per_pic_denom")
    reader.ue("max_bits_per_mb_denom")
    reader.ue("log2_max_mv_length_horizontal")
    reader.ue("log2_max_mv_length_vertical")
    return reader.ue("max_num_reorder_frames", most=16)


def _skip_hrd_parameters(reader: BitReader) -> None:
    """hrd_parameters (E.1.2)."""
    buffers = reader.ue("cpb_cnt_minus1", most=31) + 1
    reader.skip(4, "bit_rate_scale")
    reader.skip(4, "cpb_size_scale")
    for _ in range(buffers):
        reader.ue("bit_rate_value_minus1")
        reader.ue("cpb_size_value_minus1")
        reader.flag("cbr_flag")
    reader.skip(5, "initial_cpb_removal_delay_length_minus1")
    reader.skip(5, "cpb_removal_delay_length_minus1")
    reader.skip(5, "dpb_output_delay_length_minus1")
    reader.skip(5, "time_offset_length")

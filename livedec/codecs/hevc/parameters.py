"""HEVC parameter sets (ITU-T H.265, 7.3.2.2 and 7.3.2.3), as far as the loop needs them."""

from dataclasses import dataclass
from functools import lru_cache

from livedec.codecs.cropping import CHROMA_444, MONOCHROME, NO_CROP, read_crop
from livedec.codecs.hevc.reference_sets import MAX_REFERENCES, ReferenceSet, read_reference_set
from livedec.codecs.planning.layout import Layout
from livedec.media.bits import BadSyntaxError, BitReader, BitWriter, unescape

_PROFILE_BITS = 88  # from profile_space to the last constraint flag
_TREE_SIZES = (16, 32, 64)


@dataclass(frozen=True)
class BlockTools:
    """What decides the syntax of a coding block that has no residual."""

    smallest_size: int  # MinCbSizeY
    chroma_format: int  # chroma_format_idc
    may_split_8x8_transform: bool  # an intra block of that size has a split_transform_flag
    has_8x8_pcm: bool  # and a pcm_flag


@dataclass(frozen=True)
class Sps:
    number: int  # sps_seq_parameter_set_id
    layout: Layout
    separate_planes: bool  # separate_colour_plane_flag
    order_bits: int  # the length of slice_pic_order_cnt_lsb
    tree_size: int  # CtbSizeY: the side of a coding tree block, in pixels
    reference_sets: tuple[ReferenceSet, ...]
    #: Low bits of the long-term candidates' orders; None if there are no long-term references.
    long_term: tuple[int, ...] | None
    #: The same SPS claiming no reordering, which makes the decoder put pictures out at once.
    without_reordering: bytes
    has_chroma: bool  # ChromaArrayType is not zero
    has_sao: bool  # sample_adaptive_offset_enabled_flag
    predicts_vectors: bool  # sps_temporal_mvp_enabled_flag: from those of another picture
    block_tools: BlockTools

    @property
    def trees(self) -> tuple[int, int]:
        """The rows and columns of coding tree blocks, counting those that the edges cut."""
        return -(-self.layout.height // self.tree_size), -(-self.layout.width // self.tree_size)


@dataclass(frozen=True)
class Tiles:
    columns: int = 1
    rows: int = 1
    #: In coding tree blocks: of all columns but the last, then of such rows. Empty if uniform.
    sizes: tuple[int, ...] = ()


@dataclass(frozen=True)
class SliceTools:
    """What decides the fields at the end of a slice's header."""

    cabac_init: bool  # cabac_init_present_flag
    references: tuple[int, int]  # the default lengths of lists 0 and 1
    chroma_offsets: bool  # pps_slice_chroma_qp_offsets_present_flag
    weighted: bool  # weighted_pred_flag
    weighted_bipred: bool  # weighted_bipred_flag
    entry_points: bool  # tiles_enabled_flag or entropy_coding_sync_enabled_flag
    filters_across_slices: bool  # pps_loop_filter_across_slices_enabled_flag
    deblocking_override: bool  # deblocking_filter_override_enabled_flag
    deblocks: bool  # not pps_deblocking_filter_disabled_flag
    initial_qp: int  # 26 + init_qp_minus26
    may_bypass: bool  # transquant_bypass_enabled_flag


@dataclass(frozen=True)
class Pps:
    number: int  # pps_pic_parameter_set_id
    sps_number: int  # pps_seq_parameter_set_id
    has_dependent_slices: bool  # dependent_slice_segments_enabled_flag
    has_output_flag: bool  # output_flag_present_flag
    extra_header_bits: int  # num_extra_slice_header_bits
    tiles: Tiles
    modifies_lists: bool  # lists_modification_present_flag
    slice_tools: SliceTools | None  # None if changed lists or extensions add further fields


@lru_cache(maxsize=8)  # senders repeat it with every key frame
def read_sps(unit: bytes) -> Sps:
    """seq_parameter_set_rbsp (7.3.2.2.1), from a whole NAL unit."""
    reader = BitReader(unescape(unit))
    reader.skip(16, "nal_unit_header")
    reader.skip(4, "sps_video_parameter_set_id")
    extra_layers = reader.u(3, "sps_max_sub_layers_minus1")
    reader.flag("sps_temporal_id_nesting_flag")
    _skip_profile_tier_level(reader, extra_layers)
    number = reader.ue("sps_seq_parameter_set_id", most=15)

    chroma_format = reader.ue("chroma_format_idc", most=3)
    separate_planes = chroma_format == CHROMA_444 and reader.flag("separate_colour_plane_flag")
    width = _read_side(reader, "pic_width_in_luma_samples")
    height = _read_side(reader, "pic_height_in_luma_samples")
    crop = NO_CROP
    if reader.flag("conformance_window_flag"):
        crop = read_crop(reader, "conf_win", chroma_format)
    reader.ue("bit_depth_luma_minus8")
    reader.ue("bit_depth_chroma_minus8")

    order_bits = reader.ue("log2_max_pic_order_cnt_lsb_minus4", most=12) + 4
    references, reordering, without_reordering = _read_sub_layer_ordering(reader, extra_layers)
    smallest_size, tree_size = _read_coding_block_sizes(reader)
    may_split_8x8_transform = _read_transform_sizes(reader)
    if reader.flag("scaling_list_enabled_flag") and reader.flag(
        "sps_scaling_list_data_present_flag"
    ):
        _skip_scaling_list_data(reader)
    reader.flag("amp_enabled_flag")
    has_sao = reader.flag("sample_adaptive_offset_enabled_flag")
    has_8x8_pcm = reader.flag("pcm_enabled_flag") and _read_smallest_pcm_size(reader) == 8

    reference_sets: list[ReferenceSet] = []
    for _ in range(reader.ue("num_short_term_ref_pic_sets", most=64)):
        reference_sets.append(read_reference_set(reader, reference_sets, in_slice=False))
    long_term = None
    if reader.flag("long_term_ref_pics_present_flag"):
        long_term = _read_long_term_candidates(reader, order_bits)
    predicts_vectors = reader.flag("sps_temporal_mvp_enabled_flag")
    return Sps(
        number=number,
        layout=Layout(width, height, crop, max(1, references), reordering),
        separate_planes=separate_planes,
        order_bits=order_bits,
        tree_size=tree_size,
        reference_sets=tuple(reference_sets),
        long_term=long_term,
        without_reordering=without_reordering,
        has_chroma=chroma_format != MONOCHROME and not separate_planes,
        has_sao=has_sao,
        predicts_vectors=predicts_vectors,
        block_tools=BlockTools(smallest_size, chroma_format, may_split_8x8_transform, has_8x8_pcm),
    )


def _skip_profile_tier_level(reader: BitReader, extra_layers: int) -> None:
    """profile_tier_level (7.3.3)."""
    reader.skip(_PROFILE_BITS, "general_profile_space to general_inbld_flag")
    reader.skip(8, "general_level_idc")
    layers = [
        (reader.flag("sub_layer_profile_present_flag"), reader.flag("sub_layer_level_present_flag"))
        for _ in range(extra_layers)
    ]
    if extra_layers:
        reader.skip(2 * (8 - extra_layers), "reserved_zero_2bits")
    for has_profile, has_level in layers:
        if has_profile:
            reader.skip(_PROFILE_BITS, "sub_layer_profile_space to sub_layer_inbld_flag")
        if has_level:
            reader.skip(8, "sub_layer_level_idc")


def _read_side(reader: BitReader, element: str) -> int:
    pixels = reader.ue(element)
    if pixels == 0:
        raise BadSyntaxError(f"{element} is 0, and must be at least 1")
    return pixels


def _read_sub_layer_ordering(reader: BitReader, extra_layers: int) -> tuple[int, int, bytes]:
    """The highest sub-layer's references and reordering, and the whole SPS with no reordering."""
    each_layer = reader.flag("sps_sub_layer_ordering_info_present_flag")
    rewritten = BitWriter()
    rewritten.bits(*reader.span(0, reader.position))
    for _ in range(1 + extra_layers if each_layer else 1):
        references = reader.ue("sps_max_dec_pic_buffering_minus1", most=MAX_REFERENCES)
        reordering = reader.ue("sps_max_num_reorder_pics", most=MAX_REFERENCES)
        latency = reader.ue("sps_max_latency_increase_plus1")
        rewritten.ue(
            sps_max_dec_pic_buffering_minus1=max(references, reordering),
            sps_max_num_reorder_pics=0,
            sps_max_latency_increase_plus1=latency,
        )
    rewritten.bits(*reader.span(reader.position, reader.position + reader.left))
    return references, reordering, rewritten.escaped()


def _read_coding_block_sizes(reader: BitReader) -> tuple[int, int]:
    """The side of the smallest, and that of a coding tree block."""
    log2_smallest = reader.ue("log2_min_luma_coding_block_size_minus3", most=3) + 3
    log2_range = reader.ue("log2_diff_max_min_luma_coding_block_size", most=3)
    tree_size = 1 << (log2_smallest + log2_range)
    if tree_size not in _TREE_SIZES:
        raise BadSyntaxError(
            f"log2_diff_max_min_luma_coding_block_size gives coding tree blocks of {tree_size} "
            "pixels, and they must have 16, 32 or 64"
        )
    return 1 << log2_smallest, tree_size


def _read_transform_sizes(reader: BitReader) -> bool:
    """Whether an 8x8 intra block may be transformed as four 4x4 ones."""
    has_4x4 = reader.ue("log2_min_luma_transform_block_size_minus2") == 0
    reader.ue("log2_diff_max_min_luma_transform_block_size")
    reader.ue("max_transform_hierarchy_depth_inter")
    return reader.ue("max_transform_hierarchy_depth_intra") > 0 and has_4x4


def _skip_scaling_list_data(reader: BitReader) -> None:
    """scaling_list_data (7.3.4)."""
    for block_side, matrices in ((4, 6), (8, 6), (16, 6), (32, 2)):
        for _ in range(matrices):
            if not reader.flag("scaling_list_pred_mode_flag"):
                reader.ue("scaling_list_pred_matrix_id_delta")
                continue
            if block_side > 8:
                reader.se("scaling_list_dc_coef_minus8")
            for _coefficient in range(min(64, block_side * block_side)):
                reader.se("scaling_list_delta_coef")


def _read_smallest_pcm_size(reader: BitReader) -> int:
    reader.skip(4, "pcm_sample_bit_depth_luma_minus1")
    reader.skip(4, "pcm_sample_bit_depth_chroma_minus1")
    log2_smallest = reader.ue("log2_min_pcm_luma_coding_block_size_minus3", most=2) + 3
    reader.ue("log2_diff_max_min_pcm_luma_coding_block_size")
    reader.flag("pcm_loop_filter_disabled_flag")
    return 1 << log2_smallest


def _read_long_term_candidates(reader: BitReader, order_bits: int) -> tuple[int, ...]:
    orders = []
    for _ in range(reader.ue("num_long_term_ref_pics_sps", most=32)):
        orders.append(reader.u(order_bits, "lt_ref_pic_poc_lsb_sps"))
        reader.flag("used_by_curr_pic_lt_sps_flag")
    return tuple(orders)


@lru_cache(maxsize=8)
def read_pps(unit: bytes) -> Pps:
    """pic_parameter_set_rbsp (7.3.2.3.1), from a whole NAL unit."""
    reader = BitReader(unescape(unit[2:]))
    number = reader.ue("pps_pic_parameter_set_id", most=63)
    sps_number = reader.ue("pps_seq_parameter_set_id", most=15)
    has_dependent_slices = reader.flag("dependent_slice_segments_enabled_flag")
    has_output_flag = reader.flag("output_flag_present_flag")
    extra_header_bits = reader.u(3, "num_extra_slice_header_bits")
    reader.flag("sign_data_hiding_enabled_flag")
    cabac_init = reader.flag("cabac_init_present_flag")
    references = reader.ue("num_ref_idx_l0_default_active_minus1", most=MAX_REFERENCES) + 1
    later_references = reader.ue("num_ref_idx_l1_default_active_minus1", most=MAX_REFERENCES) + 1

    initial_qp = 26 + reader.se("init_qp_minus26")
    reader.flag("constrained_intra_pred_flag")
    reader.flag("transform_skip_enabled_flag")
    if reader.flag("cu_qp_delta_enabled_flag"):
        reader.ue("diff_cu_qp_delta_depth")
    reader.se("pps_cb_qp_offset")
    reader.se("pps_cr_qp_offset")
    chroma_offsets = reader.flag("pps_slice_chroma_qp_offsets_present_flag")
    weighted = reader.flag("weighted_pred_flag")
    weighted_bipred = reader.flag("weighted_bipred_flag")
    may_bypass = reader.flag("transquant_bypass_enabled_flag")

    has_tiles = reader.flag("tiles_enabled_flag")
    has_wavefronts = reader.flag("entropy_coding_sync_enabled_flag")
    tiles = _read_tiles(reader) if has_tiles else Tiles()
    filters_across_slices = reader.flag("pps_loop_filter_across_slices_enabled_flag")
    deblocking_override, deblocks = False, True
    if reader.flag("deblocking_filter_control_present_flag"):
        deblocking_override = reader.flag("deblocking_filter_override_enabled_flag")
        deblocks = not reader.flag("pps_deblocking_filter_disabled_flag")
        if deblocks:
            reader.se("pps_beta_offset_div2")
            reader.se("pps_tc_offset_div2")
    if reader.flag("pps_scaling_list_data_present_flag"):
        _skip_scaling_list_data(reader)
    modifies_lists = reader.flag("lists_modification_present_flag")
    reader.ue("log2_parallel_merge_level_minus2")

    slice_tools = None
    if not (modifies_lists or _has_extensions(reader)):
        slice_tools = SliceTools(
            cabac_init=cabac_init,
            references=(references, later_references),
            chroma_offsets=chroma_offsets,
            weighted=weighted,
            weighted_bipred=weighted_bipred,
            entry_points=has_tiles or has_wavefronts,
            filters_across_slices=filters_across_slices,
            deblocking_override=deblocking_override,
            deblocks=deblocks,
            initial_qp=initial_qp,
            may_bypass=may_bypass,
        )
    return Pps(
        number=number,
        sps_number=sps_number,
        has_dependent_slices=has_dependent_slices,
        has_output_flag=has_output_flag,
        extra_header_bits=extra_header_bits,
        tiles=tiles,
        modifies_lists=modifies_lists,
        slice_tools=slice_tools,
    )


def _read_tiles(reader: BitReader) -> Tiles:
    columns = reader.ue("num_tile_columns_minus1", most=63) + 1
    rows = reader.ue("num_tile_rows_minus1", most=63) + 1
    sizes = []
    if not reader.flag("uniform_spacing_flag"):
        sizes += [reader.ue("column_width_minus1", most=512) + 1 for _ in range(columns - 1)]
        sizes += [reader.ue("row_height_minus1", most=512) + 1 for _ in range(rows - 1)]
    reader.flag("loop_filter_across_tiles_enabled_flag")
    return Tiles(columns, rows, tuple(sizes))


def _has_extensions(reader: BitReader) -> bool:
    extends_slice_headers = reader.flag("slice_segment_header_extension_present_flag")
    extends_pps = reader.flag("pps_extension_present_flag")
    return extends_slice_headers or extends_pps

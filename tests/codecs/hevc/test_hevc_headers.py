from dataclasses import replace

import pytest

from livedec.codecs.hevc.parameters import Tiles, read_pps, read_sps
from livedec.codecs.hevc.reference_sets import read_reference_set
from livedec.codecs.hevc.scan import block_scan, tree_scan
from livedec.codecs.hevc.slice_tail import read_tail
from livedec.codecs.hevc.slices import TRAILING, P, Slice, read_slice, reference_bits, write_opening
from livedec.media.bits import BadSyntaxError, BitReader, unescape
from tests.codecs.bitstreams import encoded, nal_unit, packed, se, traced, u, ue, units_of

STREAMS = {
    "slices": ("slices=2:ctu=16:wpp=1:ref=3:weightp=1",),
    "pyramid": ("bframes=3:b-adapt=0:temporal-layers=2:scaling-list=default:deblock=1,1", 170, 138),
    "unfiltered": ("sao=0:no-deblock=1:wpp=0:weightp=0:ctu=32", 171, 139, "yuv444p"),
    "grey": ("weightp=1:ref=2", 171, 139, "gray"),
}


def of_type(stream, *types):
    return [unit for unit in units_of(stream) if unit[0] >> 1 in types]


def parameter_sets(stream):
    return read_sps(of_type(stream, 33)[0]), read_pps(of_type(stream, 34)[0])


def sps_unit(width=64, log2_tree_range=1, scaling="0", pcm="0", sets="1", long_term="0"):
    """64x48 in trees of 16, with 8 bits of order. The default `sets` is none."""
    return nal_unit(
        b"\x42\x01", "0000 000 1", "1" * 96, ue(0, 1, width, 48), "0", ue(0, 0, 4), "1",
        ue(4, 2, 0), ue(0, log2_tree_range, 0, 1, 0, 0), scaling, "00", pcm, sets, long_term, "1",
    )  # fmt: skip


def pps_unit(tiles="00", ending="0 1 00"):
    """With dependent slices. The default `tiles` is none, and `ending` no extensions."""
    quantisers = se(0) + "000" + se(0, 0)
    return nal_unit(
        b"\x44\x01", ue(0, 0), "1 0 000 00", ue(0, 0), quantisers, "0000", tiles, "000", ending
    )


SPS, PPS = read_sps(sps_unit()), read_pps(pps_unit())
WITH_CANDIDATES = read_sps(sps_unit(long_term="1" + ue(2) + u(8, 30) + "1" + u(8, 40) + "0"))
WITH_SETS = read_sps(sps_unit(sets=ue(2) + ue(1, 0, 0) + "1" + "0" + ue(0, 1, 1) + "0"))


@pytest.mark.parametrize("name", STREAMS)
def test_parameter_sets_are_read_as_ffmpeg_reads_them(name):
    stream = encoded("hevc", *STREAMS[name])
    sps, pps = parameter_sets(stream)
    true = traced(stream, "hevc", "Sequence Parameter Set")[0]
    left, right, top, bottom = sps.layout.crop
    shown = sps.layout.width - left - right, sps.layout.height - top - bottom
    assert shown == (STREAMS[name][1:3] or (176, 144))
    assert sps.layout.reordering == true.every("sps_max_num_reorder_pics")[-1]
    assert sps.order_bits == true["log2_max_pic_order_cnt_lsb_minus4"] + 4
    assert sps.has_sao == true["sample_adaptive_offset_enabled_flag"]
    assert sps.predicts_vectors == true["sps_temporal_mvp_enabled_flag"]
    true = traced(stream, "hevc", "Picture Parameter Set")[0]
    assert pps.slice_tools.weighted == true["weighted_pred_flag"]
    assert pps.slice_tools.entry_points == true["entropy_coding_sync_enabled_flag"]
    assert pps.slice_tools.deblocks != true.get("pps_deblocking_filter_disabled_flag", 0)


@pytest.mark.parametrize("name", STREAMS)
def test_slices_are_read_as_ffmpeg_reads_them(name):
    stream = encoded("hevc", *STREAMS[name])
    sps, pps = parameter_sets(stream)
    truths = traced(stream, "hevc", "Slice Segment Header")
    for unit, true in zip(of_type(stream, *range(22)), truths, strict=True):
        header = read_slice(unit, {0: sps}, {0: pps}, None)
        assert header.kind == true["slice_type"]
        assert header.temporal_layer == true["nuh_temporal_id_plus1"] - 1
        assert header.start == true.get("slice_segment_address", 0)
        assert header.order_lsb == true.get("slice_pic_order_cnt_lsb", 0)
        used = true.every("used_by_curr_pic_s0_flag") + true.every("used_by_curr_pic_s1_flag")
        assert [is_used for _, is_used in header.references] == used
        tail = read_tail(BitReader(unescape(unit)), header)
        assert tail.end == true.at["alignment_bit_equal_to_one"]
        assert tail.entry_points_at == true.at.get("num_entry_point_offsets", tail.end)
        if header.kind == P:
            assert header.references[0][0] == -1 - true["delta_poc_s0_minus1[0]"]
            assert header.read_bits == true.at["slice_temporal_mvp_enabled_flag"]
            fields = tail.collocated
            assert fields.collocated == true.get("collocated_ref_idx", 0)
            assert fields.index_bits[0] == true.at.get("collocated_ref_idx", fields.index_bits[1])


def test_the_rewritten_sps_differs_only_in_its_reordering():
    sps, _ = parameter_sets(encoded("hevc", *STREAMS["pyramid"]))
    assert sps.layout.reordering > 0
    assert read_sps(sps.without_reordering) == replace(
        sps, layout=replace(sps.layout, reordering=0)
    )


def test_scaling_lists_and_pcm_are_passed_over():
    lists = "".join("1" + se(1) * size + "01" * others for size, others in
                    ((16, 5), (64, 5), (65, 5), (65, 1)))  # fmt: skip
    pcm = "1" + u(8, 0x77) + ue(0, 1) + "0"
    sps = read_sps(sps_unit(scaling="11" + lists, pcm=pcm, long_term="1" + ue(1) + u(8, 9) + "1"))
    assert sps.long_term == (9,)


@pytest.mark.parametrize(
    ("bits", "expected"),
    [
        ("10" + ue(1, 2) + "1 1", Tiles(2, 3)),
        ("10" + ue(1, 1) + "0" + ue(2, 0) + "1", Tiles(2, 2, (3, 1))),
    ],
)
def test_tiles(bits, expected):
    assert read_pps(pps_unit(tiles=bits)).tiles == expected


@pytest.mark.parametrize("ending", ["1 1 00", "0 1 10", "0 1 01"])
def test_list_changes_and_extensions_hide_the_end_of_a_slice_header(ending):
    assert PPS.slice_tools is not None
    assert read_pps(pps_unit(ending=ending)).slice_tools is None


@pytest.mark.parametrize(
    ("bits", "expected"),
    [
        ("0" + ue(2, 1, 0) + "1" + ue(2) + "0" + ue(1) + "1", ((-1, 1), (-4, 0), (2, 1))),
        ("1" + ue(0) + "1" + ue(0) + "1 1 1", ((-1, 1), (-2, 1), (-3, 1))),
        ("1" + ue(0) + "1" + ue(0) + "01 00 1", ((-1, 1), (-2, 0))),
        ("1" + ue(0) + "0" + ue(0) + "1 1 1", ((-1, 1), (1, 1))),
        ("1" + ue(1) + "0" + ue(1) + "1 1", ((-6, 1), (2, 1))),
    ],
    ids=["explicit", "predicted", "kept and dropped", "never itself", "from an earlier set"],
)
def test_reference_sets(bits, expected):
    earlier = [((-8, True),), ((-1, True), (-2, True))]
    assert read_reference_set(BitReader(packed(bits)), earlier, in_slice=True) == expected


def read(sps, *parts, previous=None):
    return read_slice(nal_unit(b"\x02\x01", *parts), {0: sps}, {0: PPS}, previous)


FIRST = "1" + ue(0, P) + u(8, 50)  # a first slice, up to its references
NO_SHORT_TERM = "0" + ue(0, 0)


def test_references_chosen_from_the_sps():
    assert read(WITH_SETS, FIRST, "1 1").references == ((2, False),)
    long_term = ue(1, 1) + "1 0" + u(8, 7) + "1 1" + ue(3)
    assert read(WITH_CANDIDATES, FIRST, NO_SHORT_TERM, long_term).long_term == (40, 7)


def test_a_dependent_segment_takes_the_header_before_it():
    first = read(SPS, FIRST, NO_SHORT_TERM)
    second = read(SPS, "0", ue(0), "1", u(4, 5), previous=first)
    assert second == replace(first, start=5, dependent=True, read_bits=second.read_bits)


@pytest.mark.parametrize(
    ("sps", "kept"),
    [(SPS, ()), (WITH_SETS, ()), (WITH_CANDIDATES, (3, 4)), (replace(SPS, long_term=()), (3, 4))],
)
def test_an_opening_lists_the_references_that_it_is_given(sps, kept):
    references = ((-1, True), (-5, False), (3, False))
    bits = reference_bits(sps, references[::-1], long_term=(3, 260))
    header = Slice(sps, PPS, TRAILING, 1, P, order_lsb=9, reference_bits=bits)
    again = read_slice(write_opening(header), {0: sps}, {0: PPS}, None)
    assert replace(again, read_bits=0) == replace(header, references=references, long_term=kept)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: read_sps(sps_unit(width=0)), "pic_width_in_luma_samples is 0"),
        (lambda: read_sps(sps_unit(log2_tree_range=0)), "coding tree blocks of 8"),
        (lambda: read_pps(pps_unit()[:3]), "ends before"),
        (lambda: read(SPS, "1", ue(4)), "slice_pic_parameter_set_id is 4"),
        (lambda: read(SPS, "0", ue(0), "0", u(4, 12)), "slice_segment_address is 12"),
        (lambda: read(SPS, "0", ue(0), "1", u(4, 5)), "dependent_slice_segment_flag"),
        (lambda: read(SPS, FIRST, "1"), "short_term_ref_pic_set_idx"),
        (lambda: read(SPS, FIRST, "0", ue(9, 9), "11" * 18), "lists 18 pictures"),
    ],
)
def test_an_error_names_its_element(attempt, message):
    with pytest.raises(BadSyntaxError, match=message):
        attempt()


@pytest.mark.parametrize(
    ("tiles", "expected"),
    [
        (Tiles(), [[0, 1, 2], [3, 4, 5]]),
        (Tiles(2, 1), [[0, 2, 3], [1, 4, 5]]),
        (Tiles(2, 1, (2,)), [[0, 1, 4], [2, 3, 5]]),
        (Tiles(1, 2, (1,)), [[0, 1, 2], [3, 4, 5]]),
    ],
)
def test_trees_are_decoded_tile_by_tile(tiles, expected):
    assert tree_scan((2, 3), tiles).tolist() == expected


def test_blocks_share_the_position_of_their_tree():
    scan = block_scan(replace(SPS, tree_size=32), Tiles())
    assert scan.tolist() == [[0, 0, 1, 1], [0, 0, 1, 1], [2, 2, 3, 3]]

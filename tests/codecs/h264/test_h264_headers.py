from dataclasses import replace

import pytest

from livedec.codecs.h264.marking import MarkingOperation, Mmco
from livedec.codecs.h264.parameters import OrderCycle, read_pps, read_sps
from livedec.codecs.h264.slices import INTRA, B, P, Slice, read_slice, write_stand_in
from livedec.media.bits import BadSyntaxError
from tests.codecs.bitstreams import encoded, nal_unit, se, traced, u, ue, units_of

STREAMS = {
    "baseline": ("cabac=0:8x8dct=0:weightp=0:slices=3:ref=2",),
    "pyramid": ("bframes=3:b-adapt=0:b-pyramid=strict:ref=4:weightp=2",),
    "interlaced": ("interlaced=1:bframes=1", 170, 136),
    "vui": ("bframes=1:sar=7/5:overscan=show:colorprim=bt709:chromaloc=1:nal-hrd=vbr:"
            "vbv-maxrate=500:vbv-bufsize=500",),
    "444": ("weightp=2", 171, 139, "yuv444p"),
    "422": ("", 170, 139, "yuv422p"),
    "grey": ("weightp=2", 171, 139, "gray"),
}  # fmt: skip

EVERY_OPERATION = (
    MarkingOperation(Mmco.FORGET_SHORT_TERM, difference_of_pic_nums_minus1=3),
    MarkingOperation(Mmco.FORGET_LONG_TERM, long_term_pic_num=1),
    MarkingOperation(Mmco.MAKE_LONG_TERM, difference_of_pic_nums_minus1=4, long_term_frame_idx=0),
    MarkingOperation(Mmco.LIMIT_LONG_TERM, max_long_term_frame_idx_plus1=1),
    MarkingOperation(Mmco.RESET),
    MarkingOperation(Mmco.CURRENT_IS_LONG_TERM, long_term_frame_idx=0),
)


def of_type(stream, *types):
    return [unit for unit in units_of(stream) if unit[0] & 0x1F in types]


def parameter_sets(stream):
    return read_sps(of_type(stream, 7)[0]), read_pps(of_type(stream, 8)[0])


def sps_unit(profile=66, high="", order="011", vui="0"):
    """Of 176x144, with 4 bits of frame_num. The default `order` is type 2."""
    numbers = ue(0) + high + ue(0) + order
    return nal_unit(b"\x67", u(8, profile), u(16, 30), numbers, ue(1), "0", ue(10, 8), "110", vui)


def pps_unit(groups=1):
    return nal_unit(b"\x68", ue(0, 0), "00", ue(groups - 1, 0, 0), "000", se(0, 0, 0), "000")


SPS, PPS = read_sps(sps_unit()), read_pps(pps_unit())


@pytest.mark.parametrize("name", STREAMS)
def test_parameter_sets_are_read_as_ffmpeg_reads_them(name):
    stream = encoded("h264", *STREAMS[name])
    sps, pps = parameter_sets(stream)
    true = traced(stream, "h264", "Sequence Parameter Set")[0]
    left, right, top, bottom = sps.layout.crop
    shown = sps.layout.width - left - right, sps.layout.height - top - bottom
    assert shown == (STREAMS[name][1:3] or (176, 144))
    assert sps.layout.reordering == true["max_num_reorder_frames"]
    assert sps.layout.references == true["max_num_ref_frames"]
    assert sps.chroma_format == true.get("chroma_format_idc", 1)
    assert sps.order_type == true["pic_order_cnt_type"]
    assert sps.mbaff == true.get("mb_adaptive_frame_field_flag", 0)
    true = traced(stream, "h264", "Picture Parameter Set")[0]
    assert pps.cabac == true["entropy_coding_mode_flag"]
    assert pps.weighted_p == true["weighted_pred_flag"]
    assert pps.active_references[0] == true["num_ref_idx_l0_default_active_minus1"] + 1
    assert pps.controls_deblocking == true["deblocking_filter_control_present_flag"]


def assert_same(header, true):
    operations = header.marking or ()
    assert header.start == true["first_mb_in_slice"]
    assert header.kind == (P, B, INTRA)[true["slice_type"] % 5]
    assert header.reference == (true["nal_ref_idc"] > 0)
    assert header.frame_num == true["frame_num"]
    assert header.parity == true.get("bottom_field_flag")
    assert header.order_lsb == true.get("pic_order_cnt_lsb", 0)
    assert header.order_deltas == (0, true.get("delta_pic_order_cnt_bottom", 0))
    assert header.long_term_reference == true.get("long_term_reference_flag", 0)
    assert (header.marking is not None) == true.get("adaptive_ref_pic_marking_mode_flag", 0)
    forgetting = [each for each in operations if each.kind in (1, 3)]
    last_difference = forgetting[-1].difference_of_pic_nums_minus1 if forgetting else None
    assert last_difference == true.get("difference_of_pic_nums_minus1")


@pytest.mark.parametrize("name", STREAMS)
def test_slices_are_read_as_ffmpeg_reads_them(name):
    stream = encoded("h264", *STREAMS[name])
    sps, pps = parameter_sets(stream)
    headers = [read_slice(unit, {0: sps}, {0: pps}) for unit in of_type(stream, 1, 5)]
    for header, true in zip(headers, traced(stream, "h264", "Slice Header"), strict=True):
        assert_same(header, true)
    assert any(header.marking for header in headers) == (name == "pyramid")


@pytest.mark.parametrize("name", ["baseline", "pyramid", "interlaced"])
def test_ffmpeg_reads_stand_ins_as_they_were_meant(name):
    stream = encoded("h264", *STREAMS[name])
    sps, pps = parameter_sets(stream)
    headers = [
        Slice(sps, pps, 0, idr=True, idr_number=5, long_term_reference=True),
        Slice(sps, pps, 1, marking=EVERY_OPERATION, resets=True),
        Slice(sps, pps, 2, marking=(), order_lsb=6 if sps.order_bits else 0),
        Slice(sps, pps, 3, reference=False, start=7, parity=None if sps.frames_only else 1),
    ]
    units = [write_stand_in(header) for header in headers]
    assert [read_slice(unit, {0: sps}, {0: pps}) for unit in units] == headers
    longer = stream + b"".join(b"\0\0\1" + unit for unit in units)
    for header, true in zip(headers, traced(longer, "h264", "Slice Header")[-4:], strict=True):
        assert_same(header, true)


@pytest.mark.parametrize(
    ("parts", "field", "value"),
    [
        ({"order": ue(1) + "0" + se(-2, 1) + ue(2) + se(4, 2)},
         "cycle", OrderCycle(False, -2, 1, (4, 2))),
        ({"profile": 244, "high": ue(3) + "1" + ue(0, 0) + "00"}, "separate_planes", True),
        # One scaling list that ends early, and one of full length.
        ({"profile": 100, "high": ue(1, 0, 0) + "01 1" + se(-8) + "00000 1" + se(1) * 64 + "0"},
         "layout", SPS.layout),
        ({"order": ue(0, 3), "vui": "1 1"}, "layout", replace(SPS.layout, reordering=None)),
    ],
    ids=["order cycle", "separate planes", "scaling lists", "cut short in the vui"],
)  # fmt: skip
def test_sequence_parameters_that_x264_never_writes(parts, field, value):
    assert getattr(read_sps(sps_unit(**parts)), field) == value


def p_slice(*rest):
    return nal_unit(b"\x41", ue(0, P, 0), u(4, 3), *rest)


@pytest.mark.parametrize(
    ("rest", "marking"),
    [
        ("00 0", None),
        ("00 1" + ue(1, 3, 2, 1, 3, 4, 0, 4, 1, 5, 6, 0, 0), EVERY_OPERATION),
        ("1" + ue(2) + "1" + ue(0, 7, 2, 1, 3) + "1" + ue(5, 0), EVERY_OPERATION[4:5]),
        ("00 1" + ue(5) + "0" * 15, EVERY_OPERATION[4:5]),
    ],
    ids=["sliding window", "every operation", "after list changes", "cut short after a reset"],
)
def test_marking(rest, marking):
    header = read_slice(p_slice(rest), {0: SPS}, {0: PPS})
    assert (header.marking, header.resets) == (marking, marking is not None)


@pytest.mark.parametrize(
    ("read", "message"),
    [
        (lambda: read_sps(sps_unit(order=ue(3))), "pic_order_cnt_type is 3"),
        (lambda: read_sps(sps_unit()[:3]), "level_idc"),
        (lambda: read_pps(pps_unit(groups=2)), "num_slice_groups_minus1"),
        (lambda: read_slice(p_slice("000"), {0: SPS}, {}), "pic_parameter_set_id is 0"),
        (lambda: read_slice(p_slice("000"), {}, {0: PPS}), "seq_parameter_set_id is 0"),
        (lambda: read_slice(p_slice("001", ue(7)), {0: SPS}, {0: PPS}), "control_operation is 7"),
        (lambda: read_slice(b"", {}, {}), "first_mb_in_slice"),
    ],
)
def test_an_error_names_its_element(read, message):
    with pytest.raises(BadSyntaxError, match=message):
        read()

import pytest

from livedec.media.bits import BadSyntaxError, BitReader, BitWriter, escape, unescape
from tests.codecs.bitstreams import packed


@pytest.mark.parametrize(
    ("code", "unsigned", "signed"),
    [("1", 0, 0), ("010", 1, 1), ("011", 2, -1), ("00100", 3, 2), ("0001001", 8, -4)],
)
def test_exponential_golomb_codes(code, unsigned, signed):
    for descriptor, value in (("ue", unsigned), ("se", signed)):
        reader, writer = BitReader(packed(code, "1")), BitWriter()
        assert (getattr(reader, descriptor)("x"), reader.position) == (value, len(code))
        getattr(writer, descriptor)(x=value)
        assert writer.span() == (int(code, 2), len(code))


@pytest.mark.parametrize(
    ("data", "read", "message"),
    [
        (b"", lambda r: r.flag("low_delay"), "ends before the end of low_delay"),
        (b"\xff", lambda r: r.u(9, "frame_num"), "ends before the end of frame_num"),
        (b"\xff", lambda r: r.skip(9, "f_code"), "ends before the end of f_code"),
        (b"\x00", lambda r: r.ue("idr_pic_id"), "ends before the end of idr_pic_id"),
        (b"\x08", lambda r: r.se("delta_scale"), "ends before the end of delta_scale"),
        (b"\x20", lambda r: r.ue("slice_type", most=2), "slice_type is 3, and may be at most 2"),
        (bytes(2000) + b"\xff" * 2001, lambda r: r.ue("x"), "x is longer than 32 bits"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_error_names_its_element(data, read, message):
    with pytest.raises(BadSyntaxError, match=message):
        read(BitReader(data))


@pytest.mark.parametrize(
    ("plain", "escaped"),
    [
        ("000001", "00000301"),
        ("000003", "00000303"),
        ("000004", "000004"),
        ("0000000001", "00000300000301"),
    ],
)
def test_nothing_looks_like_a_start_code_once_escaped(plain, escaped):
    assert escape(bytes.fromhex(plain)).hex() == escaped
    assert unescape(bytes.fromhex(escaped)).hex() == plain


def test_bits_are_copied_wrapped_and_padded():
    writer = BitWriter()
    writer.bits(*BitReader(packed("0110 1001")).span(1, 5))
    writer.u(3, counter=9)
    assert writer.raw() == packed("1101 001")
    writer.ones(2)
    assert writer.raw() == packed("1101 001 1 1111 1111")

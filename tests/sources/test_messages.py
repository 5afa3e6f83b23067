from hypothesis import given
from hypothesis import strategies as st

from livedec.sources.limits import MAX_MESSAGE_BYTES
from livedec.sources.messages import Interleaved, MessageReader
from tests.sources.wire import pieces

OK = b"RTSP/1.0 200 OK\r\nCSeq: 1\r\n\r\n"


def read(data, size):
    reader = MessageReader()
    return [item for piece in pieces(data, size) for item in reader.read(piece)]


@given(st.lists(st.tuples(st.booleans(), st.binary(max_size=60))), st.integers(1, 50))
def test_items_come_out_whole_however_the_bytes_are_split(items, size):
    data = OK + b"".join(
        b"$\1" + len(body).to_bytes(2) + body
        if is_packet
        else b"RTSP/1.0 200 OK\nCONTENT-length:%d\n\n%s" % (len(body), body)
        for is_packet, body in items
    )
    assert [(isinstance(item, Interleaved), item[-1]) for item in read(data, size)[1:]] == items


@given(st.binary(max_size=200), st.integers(500, 5000))
def test_the_reader_finds_its_way_back_after_noise(noise, size):
    assert read(OK + noise + bytes(70_000) + OK, size)[-1].status == 200


def test_a_message_over_the_size_limit_is_dropped():
    endless = b"RTSP/1.0 404 Not Found\r\n" + b"x: y\r\n" * (MAX_MESSAGE_BYTES // 5)
    boastful = b"RTSP/1.0 404 Not Found\r\nContent-Length: 999999999\r\n\r\n"
    assert [item.status for item in read(endless + boastful + OK, 8192)] == [200]


@given(st.sampled_from([b"\r\n", b"\n", b"\r"]), st.integers(1, 50))
def test_headers_that_are_folded_or_repeated_with_any_line_end(line_end, size):
    lines = [b"", b"RTSP/1.0 200 OK", b"PUBLIC: a,", b" \tb", b"public:c", b"", b""]
    (message,) = read(line_end.join(lines), size)
    assert message.values("public") == ["a, b", "c"]

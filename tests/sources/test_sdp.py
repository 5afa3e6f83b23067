import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import livedec
from livedec.media.payload_format import PayloadFormat
from livedec.sources.sdp import format_sdp, formats_of, parse_sdp
from tests.commands import listening, take, transmit
from tests.lab.helpers import free_port
from tests.sources.descriptions import described_stream
from tests.sources.wire import saved
from tests.support import wrong_frames

AUDIO = "m=audio 5002 RTP/AVP 97\r\nc=IN IP4 127.0.0.9\r\na=rtpmap:97 opus/48000/2\r\n"


def in_case(change, text):
    """Base64 keeps its case."""
    head, sets = re.fullmatch(r"(.*-sets=)(.*)", text, re.DOTALL).groups()
    return (change(head) + sets).encode()


HABITS = {
    "crlf": str.encode,
    "lf": lambda text: text.replace("\r\n", "\n").encode(),
    "cr": lambda text: text.replace("\r\n", "\r").encode(),
    "no_final_newline": lambda text: text.rstrip().encode(),
    "byte_order_mark": lambda text: text.encode("utf-8-sig"),
    "utf_16": lambda text: text.encode("utf-16"),
    "utf_16_big_endian_unmarked": lambda text: text.encode("utf-16-be"),
    "windows_code_page": lambda text: text.encode("cp1252"),
    "upper_case": lambda text: in_case(str.upper, text),
    "lower_case": lambda text: in_case(str.lower, text),
    "blank_lines": lambda text: ("\r\n" + text.replace("\r\n", "\r\n\r\n")).encode(),
    "indented": lambda text: text.replace("\r\n", " \r\n\t").encode(),
    "audio_listed_first": lambda text: text.replace("m=video", AUDIO + "m=video").encode(),
    "ffmpeg_console_heading": lambda text: f"SDP:\n{text}".encode(),
    "no_base64_padding": lambda text: re.sub(r"=+(?=[,\r])", "", text).encode(),
}


@pytest.mark.parametrize("habit", HABITS)
def test_sdp_file_as_people_save_it(tmp_path, habit):
    port = free_port()
    sdp, sent, truth = described_stream(port)
    with listening(saved(tmp_path, HABITS[habit](sdp), "stream.txt")) as stream:
        assert stream.name == f"rtp://127.0.0.1:{port}"
        transmit([data for time, data in sent if time < 1.15], ("127.0.0.1", port))
        frames = take(stream, 4)
    assert wrong_frames(frames, truth[:4]) == []
    assert not any(frame.stats.packets_lost for frame in frames)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hello", "not an SDP"),
        (AUDIO, "describes no video"),
        ("m=video 5004 RTP/AVP 96\na=rtpmap:96 H266/90000", "H266 video"),
        ("m=video 5004 RTP/SAVP 96\na=rtpmap:96 H264/90000", "SRTP"),
        ("m=video 0 RTP/AVP 96\na=rtpmap:96 H264/90000", "no port"),
    ],
)
def test_an_sdp_that_cannot_be_played_names_the_cause(tmp_path, text, cause):
    with pytest.raises(livedec.LivedecError, match=cause):
        livedec.open(saved(tmp_path, text.encode(), "stream.sdp"))


def test_what_is_written_reads_back():
    formats = (
        PayloadFormat(96, "h264", (b"\x67\x42", b"\x68\xce")),
        PayloadFormat(97, "rtx", repairs=96),
        PayloadFormat(98, "hevc", (b"\x40\1\2", b"\x42\1\3", b"\x44\1\4")),
        PayloadFormat(33, "mpegts"),
    )
    (media,) = parse_sdp(format_sdp(formats, ("::1", 5004)).encode())
    assert (media.host, media.port, media.formats) == ("::1", 5004, formats)


WORDS = ["\n", "\nm=video ", "\nc=", "\na=rtpmap:", "\na=fmtp:", "96", "999", " ", "RTP/AVP ", ";"]
WORDS += ["sprop-parameter-sets=", "apt=", "H264", "/", ",", "AAAB", "\nm=video 1 RTP/AVP 96"]


@given(st.lists(st.sampled_from(WORDS).map(str.encode) | st.binary(max_size=3), max_size=40))
def test_any_text_gives_formats_that_can_be_used(words):
    formats = formats_of(parse_sdp(b"m=video 1 RTP/AVP 33 " + b"".join(words)))
    assert all(0 <= f.payload_type < 128 and all(f.parameter_sets) for f in formats)
    assert len(parse_sdp(format_sdp(formats, ("127.0.0.1", 1)).encode())) == 1

import struct

from hypothesis import given
from hypothesis import strategies as st

from livedec.sources.rtsp.rtcp import Reporter
from livedec.sources.source import Datagram
from tests.support import arrivals, send


def test_a_report_states_the_loss_and_answers_the_sender_report():
    reporter, sent = Reporter(), arrivals(send().packets[:64])
    for time, data in sent[:20] + sent[36:]:
        reporter.note_rtp(Datagram(time, data))
    reporter.note_rtcp(b"\x80\xc8\0\6" + bytes(6) + b"\1\2\3\4" + bytes(14), arrival=10)
    ssrc, loss, highest, _, echoed, delay = struct.unpack_from(">6I", reporter.report(10.5), 8)
    assert (ssrc, highest) == (send().packets[0].rtp.ssrc, 63)
    assert (loss, echoed, delay) == (64 << 24 | 16, 0x01020304, 32768)


@given(st.sampled_from([b"", b"\x80\xc8", b"\x80\xc9"]), st.binary(max_size=40))
def test_any_rtcp_still_leaves_a_report(head, rest):
    reporter = Reporter()
    reporter.note_rtcp(head + rest, 0)
    assert reporter.report(1).startswith(b"\x80\xc9\0\1")

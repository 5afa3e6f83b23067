import socket
from contextlib import suppress

import pytest

from livedec.rtp.survey import Survey
from livedec.rtp.unsupported import explain
from tests.lab.helpers import output_of, program

VIDEO = "-f lavfi -i testsrc2=s=64x48:r=30 -frames:v 20 -pix_fmt yuv420p -threads 1"
SRTP = "-srtp_out_suite AES_CM_128_HMAC_SHA1_80 -srtp_out_params " + "A" * 40


@pytest.mark.parametrize(
    ("options", "name"),
    [
        (f"{VIDEO} -c:v libvpx -deadline realtime", "vp8"),
        (f"{VIDEO} -c:v libvpx-vp9 -deadline realtime -strict experimental", "vp9"),
        (f"{VIDEO} -c:v mpeg4", "mp4v-es"),
        (f"{VIDEO} -c:v libx264 -preset ultrafast {SRTP}", "srtp"),
        ("-f lavfi -i sine=d=0.5 -c:a libopus", "unknown"),
    ],
    ids=["vp8", "vp9", "mpeg4", "srtp", "opus"],
)
def test_what_ffmpeg_sends_is_named(options, name):
    survey = Survey()
    with socket.socket(type=socket.SOCK_DGRAM) as receiver, suppress(BlockingIOError):
        receiver.bind(("127.0.0.1", 0))
        scheme = "srtp" if name == "srtp" else "rtp"
        target = f"-rtpflags skip_rtcp -f rtp {scheme}://127.0.0.1:{receiver.getsockname()[1]}"
        output_of(program("ffmpeg"), "-nostdin", *options.split(), *target.split())
        receiver.setblocking(False)
        while True:
            survey.add(0, receiver.recv(2000), ("", 0), ("", 0))
    (stream,) = survey.streams()
    assert stream.codec == name
    assert name in ("vp8", "vp9", "unknown") or name.upper() in explain(name)

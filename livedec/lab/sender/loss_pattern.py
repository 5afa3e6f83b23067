"""Read which packets a captured stream lost."""

from dataclasses import replace
from pathlib import Path

from livedec.errors import LivedecError, log
from livedec.rtp.arrivals import by_place
from livedec.rtp.packet import RtpPacket
from livedec.sources.capture.source import Capture
from livedec.sources.source import Datagram


def loss_pattern(path: Path) -> tuple[bool, ...]:
    """One flag for each packet that the capture's largest RTP stream sent: True if it never came.

    Payloads are not read, so an encrypted stream or any codec will do.
    """
    with Capture(path) as capture:
        stream = next((stream for stream in capture.survey() if stream.ssrc is not None), None)
        if stream is None:
            raise LivedecError(f"{path} holds no RTP stream to take a loss pattern from")
        packets = (
            RtpPacket.parse(item.payload)
            for item in capture.file.items()
            if isinstance(item, Datagram) and item.destination == stream.destination
        )
        arrived = by_place(replace(p, payload=b"") for p in packets if p and p.ssrc == stream.ssrc)
    pattern = tuple(place not in arrived for place in range(min(arrived), max(arrived) + 1))
    if not any(pattern):
        log.warning("%s lost no packets, so none will be lost", path)
    return pattern

"""Read which packets a captured stream lost."""

from itertools import pairwise
from pathlib import Path

from livedec.errors import LivedecError, log
from livedec.media.counters import wrapped_difference
from livedec.rtp.packet import RtpPacket
from livedec.sources.capture.source import Capture
from livedec.sources.source import Datagram

_LONGEST_GAP = 3000  # a longer step is a restart of the sender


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
        numbers = [p.sequence_number for p in packets if p and p.ssrc == stream.ssrc]
    arrived, place = {0}, 0
    for earlier, later in pairwise(numbers):
        step = wrapped_difference(later, earlier, 16)
        place = place + step if abs(step) <= _LONGEST_GAP else max(arrived) + 1
        arrived.add(place)
    pattern = tuple(place not in arrived for place in range(min(arrived), max(arrived) + 1))
    if not any(pattern):
        log.warning("%s lost no packets, so none will be lost", path)
    return pattern

"""Count what a sender puts out, and show its progress."""

from collections import deque
from collections.abc import Iterable, Iterator

from tqdm import tqdm

from livedec.lab.sender.packetize import SentPacket
from livedec.sources.source import Datagram


class Tally:
    """Packets are made ahead of their time, so only those due by the last datagram count."""

    def __init__(self, ssrc: int) -> None:
        """Only that SSRC's packets count, and so neither FEC nor retransmissions."""
        self._ssrc = ssrc.to_bytes(4)
        self.pictures = self.packets = self.delivered = self.bytes = 0
        self._ahead: deque[SentPacket] = deque()

    def sending(self, packets: Iterable[SentPacket]) -> Iterator[SentPacket]:
        """Pass on the packets that enter the network."""
        for packet in packets:
            self._ahead.append(packet)
            yield packet

    def watch(self, datagrams: Iterable[Datagram]) -> None:
        """Consume the datagrams that leave it."""
        previous = None
        layout = "{n:.1f} s of video [{elapsed}]"
        with tqdm(bar_format=layout, delay=1, leave=False, disable=None) as progress:
            for datagram in datagrams:
                if datagram.payload[8:12] != self._ssrc:
                    continue
                self.delivered += datagram.payload != previous
                previous = datagram.payload
                self._count_until(datagram.arrival)
                progress.update(datagram.arrival - progress.n)
        self._count_until(float("inf"))

    def __str__(self) -> str:
        lost = self.packets - self.delivered
        return (
            f"{self.pictures} frames, {self.packets} packets, {self.bytes / 1e6:.2f} MB;"
            f" {lost} packets lost ({lost / self.packets:.1%})"
        )

    def _count_until(self, time: float) -> None:
        while self._ahead and self._ahead[0].time <= time:
            packet = self._ahead.popleft()
            self.pictures, self.packets = packet.picture + 1, self.packets + 1
            self.bytes += len(packet.rtp.payload)

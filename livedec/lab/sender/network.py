"""A seeded bad network: loss, bursts, jitter, reordering and duplicates."""

from __future__ import annotations

import heapq
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from itertools import count, cycle
from random import Random

from livedec.errors import LivedecError
from livedec.lab.sender.packetize import SentPacket
from livedec.sources.source import Address, Datagram

SENDER: Address = ("127.0.0.1", 40000)
RECEIVER: Address = ("127.0.0.1", 5004)
MAX_PLACES_LATE = 3  # a reordered packet is overtaken by up to this many others


@dataclass(frozen=True)
class Network:
    """Rates are fractions of all packets. Each kind of damage draws its own random numbers, so
    adding jitter does not change which packets are lost."""

    loss: float = 0.0
    #: Mean length of a run of losses (Gilbert-Elliott). 1 makes the losses independent.
    burst: float = 1.0
    reorder: float = 0.0
    duplicate: float = 0.0
    #: Each packet is delayed by up to this long. Jitter alone keeps the order.
    jitter_ms: float = 0.0
    #: True for each packet to lose, repeated as needed. It replaces `loss` and `burst`.
    pattern: tuple[bool, ...] = ()
    seed: int = 0

    def __post_init__(self) -> None:
        if self.burst > 1 and self.loss > self.burst / (self.burst + 1):
            raise LivedecError(f"{self.loss:.0%} loss needs bursts longer than {self.burst:g}")

    def losses(self, purpose: str = "loss") -> Iterator[bool]:
        """For ever: whether the next packet is lost."""
        if self.pattern:
            yield from cycle(self.pattern)
        random = self._random(purpose)
        after_loss = after_arrival = self.loss
        if self.burst > 1:
            after_loss = 1 - 1 / self.burst
            after_arrival = self.loss / (1 - self.loss) / self.burst
        lost = random.random() < self.loss
        while True:
            yield lost
            lost = random.random() < (after_loss if lost else after_arrival)

    def deliver(
        self, packets: Iterable[SentPacket], spare: Container[int] = (0,)
    ) -> Iterator[Datagram]:
        """What arrives, in order of arrival. The pictures in `spare` lose nothing."""
        jitter, copies = self._random("jitter"), self._random("duplicate")
        arrival = 0.0
        for packet in self._shuffle(self._survivors(packets, spare)):
            arrival = max(arrival, packet.time + jitter.random() * self.jitter_ms / 1000)
            for _ in range(1 + (copies.random() < self.duplicate)):
                destination = RECEIVER[0], RECEIVER[1] + packet.port_offset
                yield Datagram(arrival, packet.rtp.serialize(), SENDER, destination)

    def _survivors(
        self, packets: Iterable[SentPacket], spare: Container[int]
    ) -> Iterator[SentPacket]:
        """FEC has losses of its own, so that the video loses the same packets with and without."""
        video_losses, fec_losses = self.losses(), self.losses("FEC loss")
        for packet in packets:
            if not next(fec_losses if packet.is_fec else video_losses) or packet.picture in spare:
                yield packet

    def _shuffle(self, packets: Iterable[SentPacket]) -> Iterator[SentPacket]:
        random = self._random("reorder")
        held: list[tuple[float, int, SentPacket]] = []
        for place, packet in zip(count(), packets):
            is_late = place > 0 and random.random() < self.reorder
            delay = random.randint(1, MAX_PLACES_LATE) + 0.5 if is_late else 0
            heapq.heappush(held, (place + delay, place, packet))
            while held and held[0][0] < place + 1:
                yield heapq.heappop(held)[2]
        yield from (packet for *_, packet in sorted(held))

    def _random(self, purpose: str) -> Random:
        return Random(f"{purpose} {self.seed}")

"""Count the packets that a bare transport stream lost, from the counters of all its PIDs."""

from livedec.media import transport_stream as ts


class ContinuityLog:
    def __init__(self) -> None:
        self.lost_packets = 0
        self._counters: dict[int, int] = {}  # the latest, by PID
        self._partial_packet = b""  # FFmpeg's datagrams end in the middle of a packet

    def add(self, datagram: bytes) -> None:
        data = self._partial_packet + datagram
        if not ts.is_aligned(data):
            data = ts.from_first_packet(datagram)
        whole_bytes = len(data) - len(data) % ts.PACKET_BYTES
        self._partial_packet = data[whole_bytes:]
        for at in range(0, whole_bytes, ts.PACKET_BYTES):
            self._count(data[at : at + ts.PACKET_BYTES])

    def _count(self, packet: bytes) -> None:
        pid = ts.pid_of(packet)
        if ts.declares_discontinuity(packet):
            self._counters.pop(pid, None)
        if pid == ts.NULL_PID or not ts.has_payload(packet):
            return
        counter = ts.continuity_counter(packet)
        step = (counter - self._counters.get(pid, counter)) % ts.COUNTER_RANGE
        self.lost_packets += max(0, step - 1)  # a step of zero is a packet sent twice
        self._counters[pid] = counter

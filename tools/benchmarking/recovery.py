"""Early frames beside a receiver that freezes until a lost packet is sent again, as browsers do."""

from collections.abc import Iterator
from itertools import groupby
from math import inf

import numpy as np

from livedec.errors import LivedecError
from livedec.lab.scoring.lossy_stream import Reception
from livedec.lab.scoring.shown import Shown
from livedec.lab.sender.network import Network
from livedec.lab.sender.packetize import SentPacket
from livedec.lab.sender.protection import RETRANSMISSION_TYPE
from livedec.rtp.packet import RtpPacket
from tools.benchmarking.scenarios import SCENARIOS, Settings, print_row

_USUAL_RTT_MS = 60.0
_GRACE_S = 0.015  # the longest that an early frame waits, so the other receiver gets it too


def report_recovery(settings: Settings) -> None:
    if reordered := [name for name in settings.scenarios if SCENARIOS[name].encoding.bframes]:
        raise LivedecError(f"the receiver that freezes takes no B pictures: {reordered[0]}")
    settings = settings._replace(rtt_ms=settings.rtt_ms or _USUAL_RTT_MS)
    rows: dict[str, list[np.ndarray]] = {name: [] for name in settings.scenarios}
    print_row("video", "scenario", ["freezing dB", "livedec dB", "no loss dB", "gain"])
    for title, clip in settings.clips():
        for name, found in rows.items():
            encoding, sent = SCENARIOS[name].encoding, SCENARIOS[name].packets(clip)
            clean = Reception.over(Network(), clip, encoding.codec, sent)
            exact = list(clean.ffmpeg())
            key_period = len(exact) if encoding.intra_refresh else encoding.keyint
            runs = [
                (
                    got.mean_psnr(_freezing(sent, got, exact, key_period)),
                    got.mean_psnr(got.livedec(settings.method)),
                )
                for got in settings.receptions(title, clip, name, sent)
            ]
            frozen, ours = np.mean(runs, axis=0)
            found.append(np.array([frozen, ours, clean.mean_psnr(exact), ours - frozen]))
            print_row(title, name, found[-1])
    for name, found in rows.items():
        print_row("mean", name, np.mean(found, axis=0))


def _freezing(
    sent: list[SentPacket], reception: Reception, exact: list[Shown], key_period: int
) -> Iterator[Shown]:
    """At each picture's time, the newest one that has all its packets and all its references."""
    arrivals_s = _arrivals_by_number(reception)
    decodable_at_s: list[float] = []
    for picture, group in groupby(sent, lambda packet: packet.picture):
        packets = list(group)
        whole_at_s = max(arrivals_s.get(packet.rtp.sequence_number, inf) for packet in packets)
        references_at_s = decodable_at_s[-1] if picture % key_period else 0.0
        decodable_at_s.append(max(whole_at_s, references_at_s))
        due_s = packets[-1].time + _GRACE_S
        yield exact[max(n for n, at_s in enumerate(decodable_at_s) if at_s <= due_s)]


def _arrivals_by_number(reception: Reception) -> dict[int, float]:
    arrivals_s: dict[int, float] = {}
    for datagram in reception.protected or ():
        packet = RtpPacket.parse(datagram.payload)
        assert packet is not None
        is_resent = packet.payload_type == RETRANSMISSION_TYPE
        number = int.from_bytes(packet.payload[:2]) if is_resent else packet.sequence_number
        arrivals_s.setdefault(number, datagram.arrival)
    return arrivals_s

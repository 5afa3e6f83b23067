"""Check the latency that `livedec play` reports against a clock outside it.

This process sends the generated scene over loopback and notes when each picture's first packet
leaves. `livedec play` runs in another process, and the time at which each frame's statistics come
out of its pipe is noted on the same clock.
"""

import argparse
import json
import re
import socket
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from livedec.cli.table import print_table
from livedec.lab.demo.scene import scene
from livedec.lab.sender.encode import encode
from livedec.lab.sender.network import Network
from livedec.lab.sender.packetize import packetize
from livedec.rtp.packet import RtpPacket
from livedec.sources.source import Datagram


class Timing(NamedTuple):
    outside_ms: float
    stats: dict[str, Any]


def measure(datagrams: Sequence[Datagram], *options: str) -> list[Timing]:
    """One timing for each frame of which a packet was sent. `options` go to `livedec play`."""
    command = [sys.executable, "-m", "livedec", "play", "rtp://127.0.0.1:0", "--no-window"]
    command += ["--stats", "-", "--timeout", "2", *options]
    pipe = subprocess.PIPE
    with (
        subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True) as player,
        ThreadPoolExecutor(1) as sender,
    ):
        assert player.stdout and player.stderr
        try:
            sending = sender.submit(_send, datagrams, _port(player.stderr))
            lines = [(time.perf_counter(), line) for line in player.stdout]
        finally:
            player.kill()
    left, frames = sending.result(), [(seen, json.loads(line)) for seen, line in lines]
    return [
        Timing((seen - left[stats["rtp_timestamp"]]) * 1000, stats)
        for seen, stats in frames
        if stats["rtp_timestamp"] in left
    ]


def _port(messages: Iterable[str]) -> int:
    said = ""
    for said in messages:
        if listening := re.search(r"waiting for video on \S+:(\d+)", said):
            return int(listening[1])
    raise RuntimeError(f"the player did not start: {said}")


def _send(datagrams: Sequence[Datagram], port: int) -> dict[int, float]:
    """When the first packet with each timestamp left."""
    left: dict[int, float] = {}
    with socket.socket(type=socket.SOCK_DGRAM) as link:
        start = time.perf_counter()
        for datagram in datagrams:
            packet = RtpPacket.parse(datagram.payload)
            assert packet
            time.sleep(max(0, start + datagram.arrival - time.perf_counter()))
            left.setdefault(packet.timestamp, time.perf_counter())
            link.sendto(datagram.payload, ("127.0.0.1", port))
    return left


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=300)
    parser.add_argument("--loss", metavar="PERCENT", type=float, default=3)
    args = parser.parse_args()
    sent = packetize(encode(scene(frames=args.frames)))
    timings = measure(list(Network(args.loss / 100, seed=1).deliver(sent)))
    outside = np.array([timing.outside_ms for timing in timings])
    reported = np.array([timing.stats["latency_ms"] for timing in timings])
    rows = {"reported": reported, "from outside": outside, "difference": outside - reported}
    print_table(
        [f"ms, {len(timings)} frames", "least", "p50", "p95", "p99", "most"],
        [[name, *np.percentile(values, [0, 50, 95, 99, 100])] for name, values in rows.items()],
    )


if __name__ == "__main__":
    main()

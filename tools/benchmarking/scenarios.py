"""The kinds of stream and of loss that every measure runs on."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

from livedec.lab.clip import Clip, read_clip
from livedec.lab.demo.scene import scene
from livedec.lab.scoring.lossy_stream import Reception
from livedec.lab.sender.encode import Encoding, encode
from livedec.lab.sender.network import Network
from livedec.lab.sender.packetize import Packing, SentPacket, packetize
from livedec.lab.sender.protection import Protection


class Scenario(NamedTuple):
    encoding: Encoding
    network: Network

    def packets(self, clip: Clip) -> list[SentPacket]:
        packing = Packing(transport_stream=self.encoding.codec == "mpeg2")
        return list(packetize(encode(clip, self.encoding), packing))


SCENARIOS = {
    "clean": Scenario(Encoding(), Network()),
    "slices": Scenario(Encoding(), Network(0.03)),
    "camera": Scenario(Encoding(slices=1), Network(0.015)),
    "burst": Scenario(Encoding(slices=4, refs=3), Network(0.05, burst=4)),
    "refresh": Scenario(Encoding(intra_refresh=True), Network(0.05)),
    "heavy": Scenario(Encoding(), Network(0.15)),
    "bframes": Scenario(Encoding(bframes=2), Network(0.03)),
    "hevc": Scenario(Encoding("hevc"), Network(0.015)),
    "hevc-camera": Scenario(Encoding("hevc", slices=1), Network(0.015)),
    "mpeg2": Scenario(Encoding("mpeg2", keyint=12, bframes=2), Network(0.02)),
    "vp8": Scenario(Encoding("vp8"), Network(0.03)),
    "vp9": Scenario(Encoding("vp9"), Network(0.03)),
    "av1": Scenario(Encoding("av1"), Network(0.03)),
}


class Settings(NamedTuple):
    videos: list[Path]
    scenarios: list[str]
    method: str
    frames: int
    runs: int
    rtt_ms: float | None

    def clips(self) -> Iterator[tuple[str, Clip]]:
        if not self.videos:
            yield "generated", scene(frames=self.frames)
        for path in self.videos:
            yield path.stem, read_clip(path, self.frames).loaded()

    def networks(self, title: str, name: str) -> list[Network]:
        """One for each run. The video's name seeds them."""
        seeds = (crc32(f"{title} {name} {run}".encode()) for run in range(self.runs))
        return [replace(SCENARIOS[name].network, seed=seed) for seed in seeds]

    def receptions(
        self, title: str, clip: Clip, name: str, sent: list[SentPacket] | None = None
    ) -> Iterator[Reception]:
        scenario, protection = SCENARIOS[name], Protection(self.rtt_ms)
        sent = sent or scenario.packets(clip)
        for network in self.networks(title, name):
            yield Reception.over(network, clip, scenario.encoding.codec, sent, protection)


def print_row(title: str, scenario: str, cells: Iterable[str | float]) -> None:
    texts = (cell if isinstance(cell, str) else f"{cell:.3f}" for cell in cells)
    print(f"{title[:23]:24}{scenario:12}" + "".join(f"{text:>13}" for text in texts), flush=True)

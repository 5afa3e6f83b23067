"""Set livedec beside plain one-thread FFmpeg on the same lossy packets, for any videos.

    python -m tools.benchmark quality VIDEO...
    python -m tools.benchmark speed VIDEO

With no video, a generated one is used. docs/benchmarks.md explains the columns.
"""

import argparse
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import NamedTuple
from zlib import crc32

import numpy as np

from livedec.api.decoder import Decoder
from livedec.errors import LivedecError
from livedec.lab.clip import Clip, read_clip
from livedec.lab.demo.scene import scene
from livedec.lab.scoring.baseline import play_with_ffmpeg
from livedec.lab.scoring.lossy_stream import Reception
from livedec.lab.scoring.metrics import psnr
from livedec.lab.scoring.shown import Shown
from livedec.lab.sender.encode import Encoding, encode
from livedec.lab.sender.network import Network
from livedec.lab.sender.packetize import Packing, SentPacket, packetize


class Scenario(NamedTuple):
    encoding: Encoding
    network: Network


SCENARIOS = {
    "clean": Scenario(Encoding(), Network()),
    "slices": Scenario(Encoding(), Network(0.03)),
    "camera": Scenario(Encoding(slices=1), Network(0.015)),
    "burst": Scenario(Encoding(slices=4, refs=3), Network(0.05, burst=4)),
    "refresh": Scenario(Encoding(intra_refresh=True), Network(0.05)),
    "heavy": Scenario(Encoding(), Network(0.15)),
    "bframes": Scenario(Encoding(bframes=2), Network(0.03)),
    "hevc": Scenario(Encoding("hevc"), Network(0.015)),
    "mpeg2": Scenario(Encoding("mpeg2", keyint=12, bframes=2), Network(0.02)),
}


def receptions(clip: Clip, name: str, seeds: Iterable[int]) -> Iterator[Reception]:
    encoding, network = SCENARIOS[name]
    packing = Packing(transport_stream=encoding.codec == "mpeg2")
    sent: list[SentPacket] = list(packetize(encode(clip, encoding), packing))
    for seed in seeds:
        yield Reception.over(replace(network, seed=seed), clip, encoding.codec, sent)


def mean_psnrs(shown: Iterable[Shown], clip: Clip) -> np.ndarray:
    """Of luma and of chroma."""
    parts = np.s_[: clip.height], np.s_[clip.height :]
    pairs = zip(shown, clip.pictures, strict=True)
    return np.asarray(np.mean([[psnr(a.picture[at], b[at]) for at in parts] for a, b in pairs], 0))


def report_quality(clips: Iterable[tuple[str, Clip]], args: argparse.Namespace) -> None:
    rows: dict[str, list[np.ndarray]] = {name: [] for name in args.scenarios}
    print_row("video", "scenario", ["FFmpeg dB", "livedec dB", "luma gain", "chroma gain"])
    for title, clip in clips:
        for name, found in rows.items():
            seeds = [crc32(f"{title} {name} {run}".encode()) for run in range(args.runs)]
            theirs, ours = np.mean(
                [
                    [mean_psnrs(shown, clip) for shown in (got.ffmpeg(), got.livedec(args.method))]
                    for got in receptions(clip, name, seeds)
                ],
                axis=0,
            )
            found.append(np.array([theirs[0], ours[0], *(ours - theirs)]))
            print_row(title, name, found[-1])
    for name, found in rows.items():
        print_row("mean", name, np.mean(found, axis=0))


def time_livedec(reception: Reception, method: str) -> list[float]:
    """The mean of all the time spent, and the 99th percentile of each frame's computing."""
    decoder = Decoder(method)
    decoder.warm_up()
    costs, started = [], perf_counter()
    for datagram in reception.datagrams:
        frames = decoder.iter_feed(datagram.payload, datagram.arrival)
        costs += [frame.stats.process_ms for frame in frames]
    costs += [frame.stats.process_ms for frame in decoder.iter_flush()]
    count = len(reception.clip.lumas())
    return [(perf_counter() - started) * 1000 / count, float(np.percentile(costs, 99))]


def time_ffmpeg(reception: Reception) -> list[float]:
    shown = play_with_ffmpeg(reception.datagrams, reception.codec, "truncate")
    costs = [output.cost_ms for output in shown]
    return [sum(costs) / len(reception.clip.lumas()), float(np.percentile(costs, 99))]


def report_speed(clips: Iterable[tuple[str, Clip]], args: argparse.Namespace) -> None:
    titles = ["FFmpeg ms", "FFmpeg p99", "livedec ms", "livedec p99", "ratio", "p99 ratio"]
    print_row("video", "scenario", titles)
    for title, clip in clips:
        for name in args.scenarios:
            runs = [
                (time_ffmpeg(reception), time_livedec(reception, args.method))
                for reception in receptions(clip, name, range(args.runs))
            ]
            theirs, ours = np.mean(runs, axis=0)
            print_row(title, name, [*theirs, *ours, *(ours / theirs)])


def print_row(title: str, scenario: str, cells: Iterable[str | float]) -> None:
    texts = (cell if isinstance(cell, str) else f"{cell:.2f}" for cell in cells)
    print(f"{title[:23]:24}{scenario:9}" + "".join(f"{text:>12}" for text in texts), flush=True)


def load(paths: list[Path], frames: int) -> Iterator[tuple[str, Clip]]:
    if not paths:
        yield "generated", scene(frames=frames)
    for path in paths:
        yield path.stem, read_clip(path, frames).loaded()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("measure", choices=["quality", "speed"])
    parser.add_argument("videos", type=Path, nargs="*")
    parser.add_argument("--scenarios", nargs="+", choices=SCENARIOS, default=list(SCENARIOS))
    parser.add_argument("--method", default="fusion")
    parser.add_argument("--frames", type=int, default=90, help="taken from each video's start")
    parser.add_argument("--runs", type=int, default=2, help="loss patterns for each row")
    args = parser.parse_args()
    if min(args.frames, args.runs) < 1:
        parser.error("--frames and --runs must be positive")
    report = report_quality if args.measure == "quality" else report_speed
    try:
        report(load(args.videos, args.frames), args)
    except (LivedecError, OSError) as error:
        parser.exit(1, f"benchmark: {error}\n")


if __name__ == "__main__":
    main()

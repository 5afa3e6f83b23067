"""Time for a frame beside one-thread FFmpeg's, in the same run."""

from time import perf_counter, process_time

import numpy as np

from livedec.api.decoder import Decoder
from livedec.lab.scoring.baseline import play_with_ffmpeg
from livedec.lab.scoring.lossy_stream import Reception
from tools.benchmarking.scenarios import Settings, print_row


def report_speed(settings: Settings) -> None:
    titles = ["FFmpeg ms", "FFmpeg p99", "livedec ms", "livedec p99", "ratio", "p99 ratio"]
    print_row("video", "scenario", [*titles, "CPU ratio"])
    for title, clip in settings.clips():
        for name in settings.scenarios:
            runs = [
                [*_time_ffmpeg(reception), *_time_livedec(reception, settings.method)]
                for reception in settings.receptions(title, clip, name)
            ]
            theirs, their_p99, ours, our_p99, cpu = np.mean(runs, axis=0)
            ratios = ours / theirs, our_p99 / their_p99, cpu / theirs
            print_row(title, name, [theirs, their_p99, ours, our_p99, *ratios])


def _time_livedec(reception: Reception, method: str) -> list[float]:
    """In ms: the mean elapsed time, the p99 of a frame's computing, and the mean CPU time."""
    decoder = Decoder(method, early=reception.protected is not None)
    decoder.warm_up()
    arrivals = [(d.payload, d.arrival) for d in reception.protected or reception.datagrams]
    started_s, cpu_started_s = perf_counter(), process_time()
    costs = [frame.stats.process_ms for frame in decoder.iter_feed_many(arrivals)]
    costs += [frame.stats.process_ms for frame in decoder.iter_flush()]
    elapsed_s, cpu_s = perf_counter() - started_s, process_time() - cpu_started_s
    count = len(reception.clip.lumas())
    return [elapsed_s * 1000 / count, float(np.percentile(costs, 99)), cpu_s * 1000 / count]


def _time_ffmpeg(reception: Reception) -> list[float]:
    shown = play_with_ffmpeg(reception.datagrams, reception.codec, "truncate")
    costs = [output.cost_ms for output in shown]
    return [sum(costs) / len(reception.clip.lumas()), float(np.percentile(costs, 99))]

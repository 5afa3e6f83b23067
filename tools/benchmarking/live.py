"""What is on screen in time, and how late, beside GStreamer. Both are timed from outside."""

import shutil
import socket
import subprocess
import sys
import time
from bisect import bisect_right
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from livedec.errors import LivedecError
from livedec.lab.clip import Clip
from livedec.lab.scoring.metrics import psnr
from livedec.lab.sender.network import Network
from livedec.lab.sender.packetize import SentPacket
from livedec.lab.sender.resend import Resender
from livedec.lab.sender.transmit import transmit
from tools.benchmarking.scenarios import SCENARIOS, Settings, print_row

_HOST = "127.0.0.1"
_ON_TIME_S = 0.030  # after a picture's last packet
_PASSES = 4  # through the clip; the first loses nothing, and is not scored
_LAST_PICTURES = 5  # are not scored either
_MATCH_PICTURES = 16  # the latest, among which a frame is recognised
_PIPE_BYTES = 1 << 20
_GSTREAMER = (
    "gst-launch-1.0 -q udpsrc address={host} port={port} buffer-size=4000000"
    " caps=application/x-rtp,media=video,clock-rate=90000,encoding-name=H264"
    " ! rtph264depay ! avdec_h264 max-threads=1 output-corrupt=true ! fdsink sync=false"
)


class Output(NamedTuple):
    time_s: float
    luma: np.ndarray


def report_live(settings: Settings) -> None:
    if sys.platform != "linux" or not shutil.which("gst-launch-1.0"):
        raise LivedecError("this measure needs Linux and GStreamer, with its libav plug-in")
    print_row("video", "scenario", ["receiver", "on time dB", "p50 ms", "p95 ms"])
    for title, once in settings.clips():
        if once.width % 8:
            raise LivedecError(f"{title}: GStreamer pads rows unless the width divides by 8")
        clip = replace(once, pictures=list(once.pictures) * _PASSES)
        for name in settings.scenarios:
            scenario = SCENARIOS[name]
            if scenario.encoding.codec != "h264" or scenario.encoding.bframes:
                raise LivedecError(f"{name}: this measure takes H.264 with no B pictures")
            sent = scenario.packets(clip)
            for receiver in ("GStreamer", "livedec"):
                networks = settings.networks(title, name)
                runs = [_run(receiver, clip, sent, network, settings) for network in networks]
                print_row(title, name, [receiver, *np.mean(runs, axis=0)])


def _run(
    receiver: str, clip: Clip, sent: list[SentPacket], network: Network, settings: Settings
) -> list[float]:
    """Only livedec asks for lost packets: GStreamer would need a jitter buffer, and its delay."""
    port, resender, unscored = _free_port(), None, len(clip.lumas()) // _PASSES
    command = _GSTREAMER.format(host=_HOST, port=port).split()
    if receiver == "livedec":
        command = [sys.executable, "-m", "livedec", "play", f"rtp://{_HOST}:{port}", "--no-window"]
        command += ["-o", "-", "--method", settings.method]
        if settings.rtt_ms is not None:
            command.append("--feedback")
            resender = Resender(network, settings.rtt_ms)
    arriving = network.deliver(resender.keeping(sent) if resender else sent, range(unscored))
    with ThreadPoolExecutor(1) as reader, _listening(command, port) as pipe:
        outputs = reader.submit(_read_frames, pipe, clip, is_y4m=receiver == "livedec")
        # The sender's clock starts with the first packet, which is never lost.
        sending = transmit(arriving, (_HOST, port), resender)
        next(sending)
        start_s = time.perf_counter()
        for _ in sending:
            pass
        time.sleep(0.3)
    due_s = list({packet.picture: start_s + packet.time for packet in sent}.values())
    return _score(outputs.result(), due_s, clip.lumas(), unscored)


def _free_port() -> int:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind((_HOST, 0))
        return int(probe.getsockname()[1])


@contextmanager
def _listening(command: list[str], port: int) -> Iterator[IO[bytes]]:
    """Gives the receiver's standard output, once its port is open."""
    player = subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, pipesize=_PIPE_BYTES
    )
    try:
        while f":{port:04X} " not in Path("/proc/net/udp").read_text():
            if player.poll() is not None:
                raise LivedecError(f"{' '.join(command)} ended with status {player.returncode}")
            time.sleep(0.1)
        time.sleep(0.5)
        assert player.stdout is not None
        yield player.stdout
    finally:
        player.kill()
        player.wait()


def _read_frames(pipe: IO[bytes], clip: Clip, is_y4m: bool) -> list[Output]:
    outputs, luma_bytes = [], clip.width * clip.height
    with pipe:
        if is_y4m:
            pipe.readline()
        while not is_y4m or pipe.readline():
            data = pipe.read(luma_bytes * 3 // 2)
            if len(data) < luma_bytes * 3 // 2:
                break
            luma = np.frombuffer(data, np.uint8, luma_bytes).reshape(clip.height, -1)
            outputs.append(Output(time.perf_counter(), luma))
    if not outputs:
        raise LivedecError("a receiver gave no frame")
    return outputs


def _score(
    outputs: list[Output], due_s: list[float], lumas: list[np.ndarray], unscored: int
) -> list[float]:
    """Mean PSNR of what was on screen in time, and the median and p95 of the delay in ms."""
    times_s = [output.time_s for output in outputs]
    pictures = [_recognise(output, due_s, lumas) for output in outputs]
    scores, delays_s = [], []
    for picture in range(unscored, len(lumas) - _LAST_PICTURES):
        on_screen = outputs[max(0, bisect_right(times_s, due_s[picture] + _ON_TIME_S) - 1)]
        scores.append(psnr(on_screen.luma, lumas[picture]))
        shown_s = (at_s for at_s, shown in zip(times_s, pictures, strict=True) if shown >= picture)
        delays_s.append(next(shown_s, times_s[-1]) - due_s[picture])
    return [float(np.mean(scores)), *np.percentile(delays_s, [50, 95]) * 1000]


def _recognise(output: Output, due_s: list[float], lumas: list[np.ndarray]) -> int:
    """The picture that a frame is most like, of those that had been sent by then."""
    sent = max(1, bisect_right(due_s, output.time_s + 0.002))
    sparse = np.s_[::8, ::8]
    candidates = range(max(0, sent - _MATCH_PICTURES), sent)
    return max(candidates, key=lambda number: psnr(output.luma[sparse], lumas[number][sparse]))

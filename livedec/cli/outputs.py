"""Open the outputs that the options ask for, and finish them however the run ends."""

import argparse
import gc
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from livedec.cli.options import video_targets
from livedec.errors import log
from livedec.media.frame import Frame
from livedec.session.loop import Session
from livedec.session.messages import Stop
from livedec.sinks.background import Backlog
from livedec.sinks.byte_output import BatchedFile, open_bytes
from livedec.sinks.group import OutputGroup
from livedec.sinks.pcap import PcapWriter
from livedec.sinks.statistics import StatisticsWriter
from livedec.sinks.summary import Summary
from livedec.sinks.target import Kind, Target
from livedec.sinks.video import VideoSettings, open_video
from livedec.sinks.video.network.datagrams import session_description

Write = Callable[[Frame], None]

_ROUNDING_S = 0.001  # of a frame's time
_MAX_PAUSE_S = 5.0  # a paced replay skips a longer outage
_LAST_FRAME_WAIT_S = 1.0  # past --duration, for frames that are on their way


class _DurationReached(Exception):
    """Leaves the caller's loop as the end of its input would, and not as Ctrl-C does."""


@contextmanager
def open_outputs(args: argparse.Namespace, session: Session) -> Iterator[Write]:
    """Gives a function that writes a frame everywhere. Inside, Ctrl-C stops the session."""
    source, summary = session.source, Summary()
    simulated = source.clock is None
    has_window = not vars(args).get("no_window", True)
    group = OutputGroup(may_all_fail=has_window)
    writers: list[Write] = []

    def write(frame: Frame) -> None:
        for writer in writers:
            writer(frame)

    with _stop_on_signals(session), ExitStack() as stack:
        if args.duration is not None:
            writers.append(stack.enter_context(_duration_limit(args.duration, session)))
        stack.callback(group.close)
        writers += _open_group(args, session, group)
        if session.recorder:
            stack.callback(session.recorder.close)
        writers.append(summary.write)
        if args.report:
            from livedec.sinks.report.latency_report import LatencyReport

            report = LatencyReport(Path(args.report), source.name, simulated)
            writers.append(stack.enter_context(closing(report)).write)
        # Or each full collection would walk all of Numba, and hold up a frame for 50 ms.
        gc.freeze()
        with suppress(_DurationReached):
            yield write
    stdout_is_taken = {*(args.output or ()), args.stats} & {"-", "/dev/stdout"}
    print(summary.text(simulated), file=sys.stderr if stdout_is_taken else sys.stdout)
    if group.failure:
        raise group.failure


def _open_group(args: argparse.Namespace, session: Session, group: OutputGroup) -> list[Write]:
    """Opens the outputs that are written as the run goes on: video, statistics and packets."""
    source, targets = session.source, video_targets(args)
    backlog = Backlog(may_skip=source.live) if source.keeps_pace else None
    width, height = args.size or (None, None)
    settings = VideoSettings(
        height=height,
        width=width,
        quality=args.quality,
        max_bits_per_s=args.max_bitrate,
        segment_s=args.segment,
        real_time=source.keeps_pace,
        endless=source.live,
    )
    writers: list[Write] = []
    if not source.keeps_pace and any(target.is_network for target in targets):
        writers.append(_Pacer().wait_for)
    # A pipe comes first, so that its reader does not wait for the others.
    for target in sorted(targets, key=lambda target: target.kind is not Kind.PIPE):
        video = open_video(target, settings, getattr(source, "sound", None), backlog)
        writers.append(group.add(video, target.name))
    _describe_rtp([target for target in targets if target.kind is Kind.RTP], args.write_sdp or [])
    if args.stats:
        writers.append(group.add(StatisticsWriter(args.stats, backlog), args.stats))
    if path := vars(args).get("record"):
        write_packets = group.add(open_bytes(path, path, backlog), path)
        session.recorder = PcapWriter(BatchedFile(write_packets))
    return writers


def _describe_rtp(targets: list[Target], sdp_paths: list[str]) -> None:
    for target, path in zip(targets, sdp_paths, strict=False):
        Path(path).write_text(session_description(target), newline="")
    for target in targets[len(sdp_paths) :]:
        log.info("most players of %s need its SDP, which --write-sdp FILE saves", target.name)


class _Pacer:
    """Slows a replay to the video's own pace, which is all that a network's receiver can take."""

    def __init__(self) -> None:
        self._start_s: float | None = None

    def wait_for(self, frame: Frame) -> None:
        now_s = time.monotonic()
        if self._start_s is None or self._start_s + frame.time - now_s > _MAX_PAUSE_S:
            self._start_s = now_s - frame.time
        time.sleep(max(0.0, self._start_s + frame.time - now_s))


@contextmanager
def _duration_limit(duration_s: float, session: Session) -> Iterator[Write]:
    """Ends the run at the first frame past the limit, or by the clock if a live one never comes."""
    timer = threading.Timer(duration_s + _LAST_FRAME_WAIT_S, session.send, [Stop()])

    def check(frame: Frame) -> None:
        if frame.time >= duration_s - _ROUNDING_S:
            raise _DurationReached
        if session.source.live and timer.ident is None:
            timer.start()

    try:
        yield check
    finally:
        timer.cancel()


@contextmanager
def _stop_on_signals(session: Session) -> Iterator[None]:
    """The first signal lets the frame in hand be finished; a second one does not wait."""
    signals = []

    def handle(number: int, _: object) -> None:
        signals.append(number)
        if len(signals) > 1 and signals[0] == number == signal.SIGINT:
            raise KeyboardInterrupt
        session.send(Stop())

    in_main_thread = threading.current_thread() is threading.main_thread()
    with ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM) if in_main_thread else ():
            stack.callback(signal.signal, number, signal.signal(number, handle))
        yield

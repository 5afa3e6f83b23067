"""Open the outputs that the options ask for, and finish them however the run ends."""

import argparse
import gc
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path

from livedec.media.frame import Frame
from livedec.session.loop import Session
from livedec.session.messages import Stop
from livedec.sinks.background import BackgroundWriter, Writer
from livedec.sinks.pcap import PcapWriter
from livedec.sinks.statistics import StatisticsWriter
from livedec.sinks.summary import Summary
from livedec.sinks.video import VideoWriter


@contextmanager
def open_outputs(args: argparse.Namespace, session: Session) -> Iterator[Callable[[Frame], None]]:
    """Gives a function that writes a frame everywhere. Inside, Ctrl-C stops the session."""
    source, summary = session.source, Summary()
    simulated = source.clock is None
    writers: list[Callable[[Frame], None]] = [summary.write]

    def write(frame: Frame) -> None:
        for writer in writers:
            writer(frame)

    def opened(writer: Writer, name: str) -> Writer:
        if not simulated:
            writer = BackgroundWriter(writer, name, may_skip=source.live)
        return stack.enter_context(closing(writer))

    with _stop_on_signals(session), ExitStack() as stack:
        if args.output:
            writers.append(opened(VideoWriter(args.output), "the video output").write)
        if args.stats:
            rows = opened(StatisticsWriter(args.stats, live=not simulated), "the statistics output")
            # Without its pixels, a frame that waits to be written holds no picture buffer.
            writers.append(rows.write if simulated else lambda f: rows.write(replace(f, planes=())))
        if args.report:
            from livedec.sinks.report.latency_report import LatencyReport

            report = LatencyReport(Path(args.report), source.name, simulated)
            writers.append(stack.enter_context(closing(report)).write)
        if vars(args).get("record"):
            session.recorder = stack.enter_context(PcapWriter(args.record))
        # Or each full collection would walk all of Numba, and hold up a frame for 50 ms.
        gc.freeze()
        yield write
    stdout_is_taken = {args.output, args.stats} & {"-", "/dev/stdout"}
    print(summary.text(simulated), file=sys.stderr if stdout_is_taken else sys.stdout)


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

"""`livedec replay`: decode a capture as fast as possible."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from livedec.cli import options
from livedec.cli.main import INTERRUPTED
from livedec.errors import LivedecError, log

if TYPE_CHECKING:
    from livedec.media.frame import Frame
    from livedec.sources.source import Source


_PROGRESS_DELAY = 1.0  # seconds; a short replay shows no bar
_NOT_LIVE = "replay reads files; use `livedec play` for a live stream"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "capture",
        metavar="CAPTURE",
        help="a pcap, pcapng or rtpdump file, a raw bitstream, or a video file or its URL;"
        " - for standard input",
    )
    options.add_shared(parser)


def run(args: argparse.Namespace) -> int:
    from livedec.sources.options import SourceOptions
    from livedec.sources.resolve import is_surely_live, resolve
    from livedec.sources.sdp import is_sdp_file

    if is_surely_live(args.capture):
        raise LivedecError(_NOT_LIVE)
    if is_sdp_file(Path(args.capture)):
        raise LivedecError(
            f"{args.capture} is an SDP, not a capture; `livedec play` receives its stream"
        )
    options.check_outputs(args, args.capture)
    chosen = SourceOptions(sdp=args.sdp, ssrc=args.ssrc, stream=args.stream, program=args.program)
    with resolve(args.capture, chosen) as source:
        if source.live:
            raise LivedecError(_NOT_LIVE)
        # Only now, so that a bad file is refused without a wait for PyAV and Numba.
        from livedec.cli.outputs import open_outputs
        from livedec.session.loop import Session

        session = Session(source, [args.method], reorder_ms=args.reorder_ms, early=bool(args.early))
        frames = session.frames()
        with open_outputs(args, session) as write:
            for frame in _with_progress(frames, source) if sys.stderr.isatty() else frames:
                write(frame)
    return INTERRUPTED if session.stopped else 0


def _with_progress(frames: Iterator[Frame], source: Source) -> Iterator[Frame]:
    from tqdm import tqdm
    from tqdm.contrib.logging import logging_redirect_tqdm

    layout = "{percentage:3.0f}% {bar} {desc} [{elapsed}<{remaining}]"
    with (
        tqdm(total=1.0, bar_format=layout, delay=_PROGRESS_DELAY, leave=False) as bar,
        logging_redirect_tqdm([log]),
    ):
        for count, frame in enumerate(frames, 1):
            bar.set_description_str(f"{count} frames", refresh=False)
            bar.update(min(1.0, source.progress) - bar.n)
            yield frame

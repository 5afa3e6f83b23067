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
    from livedec.sources.capture.files import InputFile


_PROGRESS_DELAY = 1.0  # seconds; a short replay shows no bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "capture",
        metavar="CAPTURE",
        help="a pcap, pcapng, rtpdump, raw bitstream or .ts file; - for standard input",
    )
    options.add_shared(parser)


def run(args: argparse.Namespace) -> int:
    from livedec.sources.capture.source import Capture
    from livedec.sources.sdp import formats_of, read_sdp

    if "://" in args.capture:
        raise LivedecError("replay reads files; use `livedec play` for a live stream")
    options.check_outputs(args, args.capture)
    formats = formats_of(read_sdp(Path(args.sdp))) if args.sdp else ()
    with Capture(args.capture, args.ssrc, formats) as capture:
        capture.select()
        # Only now, so that a bad file is refused without a wait for PyAV and Numba.
        from livedec.cli.outputs import open_outputs
        from livedec.session.loop import Session

        session = Session(
            capture, [args.method], reorder_ms=args.reorder_ms, early=bool(args.early)
        )
        frames = session.frames()
        with open_outputs(args, session) as write:
            for frame in _with_progress(frames, capture.file) if sys.stderr.isatty() else frames:
                write(frame)
    return INTERRUPTED if session.stopped else 0


def _with_progress(frames: Iterator[Frame], file: InputFile) -> Iterator[Frame]:
    from tqdm import tqdm
    from tqdm.contrib.logging import logging_redirect_tqdm

    layout = "{percentage:3.0f}% {bar} {desc} [{elapsed}<{remaining}]"
    with (
        tqdm(total=file.size, bar_format=layout, delay=_PROGRESS_DELAY, leave=False) as bar,
        logging_redirect_tqdm([log]),
    ):
        for count, frame in enumerate(frames, 1):
            bar.set_description_str(f"{count} frames", refresh=False)
            bar.update(file.position - bar.n)
            yield frame

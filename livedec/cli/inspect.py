"""`livedec inspect`: list the streams in a capture."""

import argparse
import json
from typing import Any

from livedec.cli.table import print_table
from livedec.errors import LivedecError, log
from livedec.rtp.survey import RtpSurvey, StreamSurvey
from livedec.rtp.unsupported import ENCRYPTED, explain
from livedec.sources.capture.choice import SNAP_LENGTH
from livedec.sources.capture.source import Capture
from livedec.sources.source import format_address

_COLUMNS = ["ssrc", "source", "destination", "codec", "packets", "lost", "reordered"]
_COLUMNS += ["duplicates", "jitter_ms", "seconds"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "capture", metavar="CAPTURE", help="a pcap, pcapng or rtpdump file; - for standard input"
    )
    parser.add_argument("--json", action="store_true", help="print a list of JSON objects")


def run(args: argparse.Namespace) -> int:
    with Capture(args.capture) as capture:
        if not capture.has_packets:
            raise LivedecError(
                f"{capture.name} is a raw {capture.file.bitstream} stream with no network packets"
                " to list; `livedec replay` decodes it"
            )
        streams = capture.survey()
    if shortened := sum(stream.shortened for stream in streams):
        log.warning("%d packets were %s", shortened, SNAP_LENGTH)
    rows = [_row(stream) for stream in streams]
    if args.json:
        print(json.dumps(rows, indent=2))
    elif rows:
        print_table(_COLUMNS, [[row[column] for column in _COLUMNS] for row in rows])
    else:
        log.warning("%s holds no RTP, transport stream or Annex B traffic", capture.name)
    return 0


def _row(stream: StreamSurvey) -> dict[str, Any]:
    rtp = stream if isinstance(stream, RtpSurvey) else None
    # Only video's clock rate is known, and jitter cannot be found without it.
    is_video = stream.playable or (stream.codec != ENCRYPTED and explain(stream.codec))
    return {
        "ssrc": f"{rtp.ssrc:08x}" if rtp else None,
        "source": format_address(stream.source) if any(stream.source) else None,
        "destination": format_address(stream.destination) if any(stream.destination) else None,
        "payload_type": rtp.payload_type if rtp else None,
        "codec": stream.codec,
        "packets": stream.packets,
        "bytes": stream.size_bytes,
        "lost": stream.lost,
        "reordered": stream.reordered,
        "duplicates": stream.duplicates,
        "jitter_ms": round(rtp.arrivals.jitter_s * 1e3, 2) if rtp and is_video else None,
        "seconds": round(stream.last_arrival - stream.first_arrival, 2),
    }

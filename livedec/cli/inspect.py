"""`livedec inspect`: list the streams in a capture."""

import argparse
import json
from itertools import islice
from pathlib import Path
from typing import Any

from livedec.bytestream.programs import ProgramTables, listed
from livedec.cli.table import print_table
from livedec.errors import LivedecError, log
from livedec.media.transport_stream import TRANSPORT_STREAM
from livedec.rtp.survey import RtpSurvey, StreamSurvey
from livedec.rtp.unsupported import ENCRYPTED, explain
from livedec.sources.capture.choice import SNAP_LENGTH
from livedec.sources.capture.source import Capture
from livedec.sources.sdp import read_sdp
from livedec.sources.source import Chunk, format_address

_COLUMNS = ["ssrc", "source", "destination", "codec", "packets", "lost", "reordered"]
_COLUMNS += ["duplicates", "jitter_ms", "seconds", "stream"]
_SEARCHED_CHUNKS = 128  # of a file, for its programme tables: 8 MB


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "capture",
        metavar="CAPTURE",
        help="a pcap, pcapng, rtpdump or .ts file; - for standard input",
    )
    parser.add_argument("--sdp", metavar="FILE", help="take payload types and SRTP keys from here")
    parser.add_argument("--json", action="store_true", help="print a list of JSON objects")


def run(args: argparse.Namespace) -> int:
    described = read_sdp(Path(args.sdp)) if args.sdp else ()
    with Capture(args.capture, described=described) as capture:
        if capture.file.bitstream == TRANSPORT_STREAM:
            return _list_programs_of_file(capture, args.json)
        if not capture.has_packets:
            raise LivedecError(
                f"{capture.name} is a raw {capture.file.bitstream} stream with no network packets"
                " to list; `livedec replay` decodes it"
            )
        streams = capture.survey()
    if shortened := sum(stream.shortened for stream in streams):
        log.warning("%d packets were %s", shortened, SNAP_LENGTH)
    rows = [_row(stream, number) for number, stream in enumerate(streams, 1)]
    if args.json:
        print(json.dumps(rows, indent=2))
    elif rows:
        print_table(_COLUMNS, [[row[column] for column in _COLUMNS] for row in rows])
        for number, stream in enumerate(streams, 1):
            if len(programs := stream.tables.programs) > 1:
                print(f"stream {number} has the programmes {listed(programs.values())}")
    else:
        log.warning("%s holds no RTP, transport stream or Annex B traffic", capture.name)
    return 0


def _list_programs_of_file(capture: Capture, as_json: bool) -> int:
    tables = ProgramTables()
    for item in islice(capture.file.items(), _SEARCHED_CHUNKS):
        if isinstance(item, Chunk):
            tables.scan(item.data)
    rows = _programs(tables)
    if as_json:
        print(json.dumps(rows, indent=2))
    elif rows:
        print_table(list(rows[0]), [list(row.values()) for row in rows])
    else:
        log.warning("%s lists no programmes; `livedec replay` may still find video", capture.name)
    return 0


def _programs(tables: ProgramTables) -> list[dict[str, Any]]:
    return [
        {
            "program": program.number,
            "name": program.name or None,
            "video": program.videos[0].title if program.videos else None,
            "pid": program.videos[0].pid if program.videos else None,
        }
        for program in tables.programs.values()
    ]


def _row(stream: StreamSurvey, number: int) -> dict[str, Any]:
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
        "stream": number,
        "programs": _programs(stream.tables),
    }

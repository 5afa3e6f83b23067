"""The options that say how a live source is received."""

import argparse
import os

from livedec.cli.options import number
from livedec.errors import LivedecError
from livedec.sources.options import RTSP_TRANSPORTS, SourceOptions
from livedec.sources.urls import parse_host_and_port


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("live sources")
    add = group.add_argument
    add(
        "--open-timeout",
        metavar="S",
        type=number(0),
        help="fail if the first frame has not come after S seconds",
    )
    add(
        "--rtsp-transport",
        choices=RTSP_TRANSPORTS,
        default="auto",
        help="auto tries UDP, then TCP; for rtsps:// it is TCP (default: %(default)s)",
    )
    trust = group.add_mutually_exclusive_group().add_argument
    trust("--ca-file", metavar="FILE", help="for TLS, trust the certificates in this PEM file")
    trust("--insecure", action="store_true", help="for TLS, accept any certificate")
    add("--interface", metavar="NAME", help="for multicast or WebRTC: a name or an address")
    add(
        "--feedback",
        action=argparse.BooleanOptionalAction,
        help="ask the sender for lost packets and key frames (default: if its SDP offers that)",
    )
    add(
        "--feedback-to",
        metavar="HOST:PORT",
        type=_host_and_port,
        help="where the sender takes RTCP; implies --feedback (default: where its own comes from)",
    )
    add(
        "--fec",
        action=argparse.BooleanOptionalAction,
        help="listen for SMPTE 2022-1 FEC on PORT+2 and PORT+4"
        " (default: try them when a transport stream in RTP begins)",
    )
    _add_webrtc_arguments(parser)


def _add_webrtc_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("WebRTC").add_argument
    add(
        "--token",
        help="the bearer token to give a WHEP server, or to ask of a WHIP publisher"
        " (default: $LIVEDEC_TOKEN, which other users cannot see)",
    )
    add(
        "--ice-server",
        metavar="URL",
        action="append",
        default=[],
        help="stun:HOST[:PORT] or turn[s]:USER:PASSWORD@HOST[:PORT] (default: none)",
    )
    add(
        "--allow-origin",
        metavar="URL",
        action="append",
        default=[],
        help="let the pages of this site publish to whip://; * for any",
    )


def from_arguments(args: argparse.Namespace) -> SourceOptions:
    return SourceOptions(
        sdp=args.sdp,
        ssrc=args.ssrc,
        stream=args.stream,
        program=args.program,
        paced=True,
        rtsp_transport=args.rtsp_transport,
        verify=args.ca_file or not args.insecure,
        interface=args.interface,
        feedback=args.feedback,
        feedback_to=args.feedback_to,
        fec=args.fec,
        token=args.token or os.environ.get("LIVEDEC_TOKEN"),
        ice_servers=args.ice_server,
        allow_origins=args.allow_origin,
    )


def _host_and_port(text: str) -> str:
    try:
        parse_host_and_port(text)
    except LivedecError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return text

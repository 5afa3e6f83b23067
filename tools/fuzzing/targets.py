"""Each target runs one case, and returns how many mutated inputs it took."""

import io
from collections.abc import Callable
from contextlib import suppress
from random import Random

import livedec
from livedec.errors import LivedecError
from livedec.rtp.feedback.messages import parse_requests
from livedec.rtp.rtcp import parse_compound
from livedec.sources.capture.traffic import Dissector
from livedec.sources.messages import MessageReader
from livedec.sources.rtsp.auth import Authenticator
from livedec.sources.rtsp.recording import Recording
from livedec.sources.sdp import formats_of, parse_sdp
from livedec.sources.srtp.keys import keys_of
from livedec.sources.webrtc.congestion import ArrivalReporter
from livedec.sources.webrtc.description import Offer, candidates_in, read_answer
from livedec.sources.webrtc.ice_servers import servers_in_links
from tools.fuzzing import samples
from tools.fuzzing.mutations import mutated

_RTP_HEADER_BYTES = 12


def packets(random: Random) -> int:
    """A stream through the whole loop. No packet may raise anything."""
    method = random.choice(("fusion", "copy", "copy", "bma", "ffmpeg"))
    early, hurry = random.random() < 0.5, random.random() < 0.2
    decoder = livedec.Decoder(
        method, early=early, feedback=True, hurry=hurry, clock=(lambda: 0.0) if hurry else None
    )
    share, count = random.choice((0.05, 0.2, 0.5, 0.9)), 0
    spared = random.choice((0, 12))  # so that most streams get as far as decoding
    for index, (time, datagram) in enumerate(samples.stream(random.choice(samples.RECIPES))):
        if index >= spared and random.random() < share:
            kept = random.choice((0, _RTP_HEADER_BYTES, _RTP_HEADER_BYTES))
            datagram, count = datagram[:kept] + mutated(datagram[kept:], random), count + 1
        for frame in decoder.feed(datagram, time) + decoder.poll(time):
            frame.to_ndarray("gray")
        decoder.feedback(time)
    decoder.flush()
    return count


def file(random: Random) -> int:
    """A capture, a bitstream or a recording. It may be refused, with a message."""
    data = mutated(random.choice(samples.files()), random, random.choice((0, 1, 5, 20)))
    with suppress(LivedecError), livedec.open(io.BytesIO(data), "copy") as stream:
        for _ in stream:
            pass
    return 1


def captured_frames(random: Random) -> int:
    """Link layers, tunnels, IP fragments and TCP."""
    link_type, frames = random.choice(samples.captured_frames())
    spoiled = [mutated(frame, random) if random.random() < 0.5 else frame for frame in frames]
    with suppress(LivedecError):
        list(Dissector().read((0.0, link_type, frame) for frame in spoiled))
    return sum(new is not old for new, old in zip(spoiled, frames, strict=True))


def messages(random: Random) -> int:
    """What servers and browsers say, and RTCP."""
    parsers: list[tuple[bytes, Callable[[bytes], object]]] = [
        (samples.SDP, lambda data: formats_of(parse_sdp(data))),
        (samples.SDP, lambda data: keys_of(parse_sdp(data))),
        (samples.SDP, Offer),
        (samples.SDP.replace(b"actpass", b"passive"), read_answer),
        (samples.SDP, candidates_in),
        (samples.RTSP_ANSWER, lambda data: list(MessageReader().read(data))),
        (samples.CHALLENGE, _answer_challenge),
        (random.choice(samples.RANGES), lambda data: Recording.of(_text(data), "", 0.0)),
        (samples.LINK, lambda data: servers_in_links([_text(data)])),
        (samples.RTCP, lambda data: (list(parse_compound(data)), parse_requests(data))),
        (bytes.fromhex("9060" + "00" * 10 + "bede0001 31000100"), _report_arrival),
    ]
    for sample, parse in parsers:
        with suppress(LivedecError):
            parse(mutated(sample, random, random.choice((1, 2, 6))))
    return len(parsers)


def _text(data: bytes) -> str:
    return data.decode(errors="replace")


def _answer_challenge(data: bytes) -> None:
    authenticator = Authenticator("user", "password")
    authenticator.accept([_text(data)])
    authenticator.authorization("PLAY", "rtsp://camera/")


def _report_arrival(data: bytes) -> None:
    reporter = ArrivalReporter(extension_id=3)
    reporter.note(data, 0.0)
    reporter.reports()


TARGETS = {target.__name__: target for target in (packets, file, captured_frames, messages)}

"""Recognise an RTP stream's codec from its payloads alone."""

from collections.abc import Sequence

from livedec.codecs.mpeg2 import syntax as mpeg2
from livedec.rtp import mpegts
from livedec.rtp.coded import Role
from livedec.rtp.syntax import NAL_SYNTAXES, SYNTAXES, codec_of_byte_stream

SUPPORTED = frozenset((*SYNTAXES, "mpegts"))
_FIRST_FREE_TYPE = 35  # lower payload types are assigned to other codecs
_ENOUGH_PAYLOADS = 12  # to name a codec from its shapes alone, with no sequence header


def identify(payloads: Sequence[bytes], payload_type: int) -> str | None:
    """One of `SUPPORTED`, or None for anything else or for too little evidence."""
    payloads = [payload for payload in payloads if payload]
    if not payloads:
        return None
    if _mostly([mpegts.is_transport_stream(payload) for payload in payloads]):
        return "mpegts"
    if payload_type < _FIRST_FREE_TYPE:
        return {mpeg2.PAYLOAD_TYPE: "mpeg2", mpegts.PAYLOAD_TYPE: "mpegts"}.get(payload_type)
    for codec, syntax in NAL_SYNTAXES.items():
        if not could_be(codec, payloads):
            continue
        # Opus audio, for one, can look like a run of parameter sets.
        roles = {syntax.role(head) for payload in payloads for head in syntax.heads(payload)}
        is_enough = len(payloads) >= _ENOUGH_PAYLOADS and roles & {Role.FIRST_SLICE, Role.SLICE}
        if is_enough or any(opens_stream(codec, payload) for payload in payloads):
            return codec
    return "mpeg2" if any(opens_stream("mpeg2", payload) for payload in payloads) else None


def could_be(codec: str, payloads: Sequence[bytes]) -> bool:
    """Whether nearly all the payloads have shapes that the codec allows."""
    syntax = NAL_SYNTAXES.get(codec)
    if syntax is None:
        return True
    heads = [syntax.heads(payload) for payload in payloads if payload]
    return _mostly([bool(units) and all(map(syntax.is_plausible, units)) for units in heads])


def opens_stream(codec: str, payload: bytes) -> bool:
    """Whether the payload holds a sequence header, where decoding can start."""
    if not payload:
        return False
    if syntax := NAL_SYNTAXES.get(codec):
        return any(map(syntax.is_sequence_header, syntax.heads(payload)))
    return codec_of_byte_stream(payload) is not None


def _mostly(verdicts: list[bool]) -> bool:
    return bool(verdicts) and sum(verdicts) >= 0.85 * len(verdicts)

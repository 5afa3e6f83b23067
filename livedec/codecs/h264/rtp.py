"""H.264 in RTP (RFC 6184), in single-NAL and non-interleaved mode."""

from collections.abc import Mapping, Sequence

from livedec.codecs.h264 import syntax
from livedec.codecs.nal import NalFormat, encode_sprop

_SPROP = "sprop-parameter-sets"


class H264Format(NalFormat):
    encoding_name = "H264"
    # Peers match profiles exactly: constrained baseline, baseline, main, high, constrained high.
    offered_fmtps = tuple(
        f"level-asymmetry-allowed=1;packetization-mode=1;profile-level-id={profile}1f"
        for profile in ("42e0", "4200", "4d00", "6400", "640c")
    )
    header_bytes = 1
    aggregate_type = 24  # STAP-A
    fragment_type = 28  # FU-A

    unit_type = staticmethod(syntax.unit_type)
    role_of = staticmethod(syntax.role_of)
    is_plausible = staticmethod(syntax.is_plausible)
    is_extension = staticmethod(syntax.is_extension)
    is_sequence_header = staticmethod(syntax.is_sequence_header)

    def header_with_type(self, unit: bytes, unit_type: int) -> bytes:
        return bytes([unit[0] & syntax.REF_IDC_BITS | unit_type])

    def fragmented_header(self, payload: bytes) -> bytes:
        fu_indicator, fu_header = payload[0], payload[1]
        return bytes([fu_indicator & ~syntax.TYPE_BITS | fu_header & syntax.TYPE_BITS])

    def write_fmtp(self, parameter_sets: Sequence[bytes]) -> dict[str, str]:
        fmtp = {"packetization-mode": "1"}  # non-interleaved
        if parameter_sets:
            fmtp[_SPROP] = encode_sprop(parameter_sets)
        return fmtp

    def is_implied_by(self, fmtp: Mapping[str, str]) -> bool:
        return _SPROP in fmtp

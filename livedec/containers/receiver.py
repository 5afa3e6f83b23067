"""Make an access unit of each of a stream's packets."""

import av

from livedec.codecs.record import Codec
from livedec.codecs.registry import codec_named
from livedec.containers.framing import Framing
from livedec.containers.tags import PacketTag, tags_of
from livedec.media.access_unit import VIDEO_TIME_BASE, AccessUnit, Reception


def codec_of(stream: av.VideoStream) -> Codec | None:
    """None if livedec cannot repair it."""
    return codec_named(stream.codec_context.codec.canonical_name)


class PacketReceiver:
    def __init__(self, stream: av.VideoStream, codec: Codec, is_stored: bool) -> None:
        self._framing = Framing.parse(codec, stream.codec_context.extradata or b"")
        self._time_base = stream.time_base or VIDEO_TIME_BASE
        self._tags = tags_of(stream)
        self._is_stored = is_stored

    def read(self, packet: av.Packet, arrival_s: float = 0.0) -> AccessUnit:
        """`arrival_s` is for a live stream."""
        new_sets = self._take_new_extradata(packet)
        units, is_cut = self._framing.split(bytes(packet))
        units = [*new_sets, *units]
        return AccessUnit(
            self._framing.codec.name,
            tuple(units),
            packet.pts,
            self._time_base,
            cut_units=frozenset([len(units) - 1] if is_cut else []),
            losses_are_known=False,
            described_sets=self._framing.parameter_sets,
            reception=Reception(1, first_arrival_s=None if self._is_stored else arrival_s),
            ready_at_s=arrival_s,
            stored=self._is_stored,
            tag=PacketTag(self._tags, packet.pts, packet.duration or 0, packet.is_discard),
        )

    def _take_new_extradata(self, packet: av.Packet) -> tuple[bytes, ...]:
        """Its parameter sets. They go with the packet's own, to outrank all earlier ones."""
        if not packet.has_sidedata("new_extradata"):
            return ()
        extradata = bytes(packet.get_sidedata("new_extradata"))
        self._framing = Framing.parse(self._framing.codec, extradata)
        return self._framing.parameter_sets

"""`livedec.PacketDecoder`: `packet.decode()` with repair, for a PyAV loop."""

from collections.abc import Iterator
from dataclasses import replace

import av

from livedec import defaults
from livedec.concealers.protocol import Concealer, Mask
from livedec.containers.av_frames import AvFrameMaker, StreamSample
from livedec.containers.finishing import Finisher
from livedec.containers.plain import no_blocks, private_decoder, warn_not_repaired
from livedec.containers.receiver import PacketReceiver, codec_of
from livedec.decode.decoder import StreamDecoder
from livedec.errors import LivedecError, Warnings
from livedec.media.frame import Frame, FrameFormat, FrameStats


class FrameReport:
    """The `opaque` of each frame from a `PacketDecoder`. Its attributes are those of a `Frame`."""

    def __init__(self, frame: Frame) -> None:
        self._frame = replace(frame, planes=())

    @property
    def stats(self) -> FrameStats:
        return self._frame.stats

    @property
    def lost(self) -> Mask:
        return self._frame.lost

    @property
    def lost_blocks(self) -> Mask:
        return self._frame.lost_blocks

    @property
    def damaged(self) -> Mask:
        return self._frame.damaged

    @property
    def damaged_blocks(self) -> Mask:
        return self._frame.damaged_blocks


class PacketDecoder:
    """Decodes one video stream of a PyAV container, and repairs what is missing from it.

    With no damage it gives the frames of `packet.decode()`. Each frame's `opaque` is a
    `FrameReport`. The stream's own `codec_context` is left alone.
    """

    def __init__(self, stream: av.VideoStream, method: str | Concealer = defaults.METHOD) -> None:
        if not isinstance(stream, av.VideoStream):
            raise TypeError(f"expected a stream such as container.streams.video[0], got {stream!r}")
        if stream.codec_context is None:
            raise LivedecError(f"PyAV has no decoder for stream {stream.index}")
        self._stream_index, self._time_base = stream.index, stream.time_base
        self._decoding = _Repairing(stream, method) if codec_of(stream) else _Plain(stream)

    def decode(self, packet: av.Packet | None = None) -> list[av.VideoFrame]:
        """The frames that are now due. An empty packet, or None, gives all that are still held."""
        if packet is not None and not isinstance(packet, av.Packet):
            raise TypeError(f"expected an av.Packet, got {type(packet).__name__}")
        if packet is not None and packet.stream and packet.stream_index != self._stream_index:
            raise ValueError(
                f"this decoder is for stream {self._stream_index},"
                f" but the packet is of stream {packet.stream_index}"
            )
        frames = self._decoding.decode(packet if packet is not None and packet.size else None)
        time_base = (packet is not None and packet.time_base) or self._time_base
        for frame in frames if time_base else ():
            frame.time_base = time_base
        return frames

    def flush_buffers(self) -> None:
        """Forget every picture, those not yet given too. Call it after `container.seek`."""
        self._decoding.reset()


class _Repairing:
    def __init__(self, stream: av.VideoStream, method: str | Concealer) -> None:
        codec = codec_of(stream)
        assert codec is not None
        container = stream.container
        is_stored = isinstance(container, av.container.InputContainer) and bool(
            container.duration or (container.size or 0) > 0
        )
        self._receiver = PacketReceiver(stream, codec, is_stored)
        self._sample = StreamSample(stream)
        self._maker = AvFrameMaker(self._sample)
        self._method, self._warnings = method, Warnings()
        self.reset()

    def reset(self) -> None:
        self._decoder = StreamDecoder(self._method, self._warnings)
        self._finisher = Finisher()

    def decode(self, packet: av.Packet | None) -> list[av.VideoFrame]:
        if packet is None:
            last_frames = list(self._converted(self._decoder.flush(), dts=None))
            self.reset()
            return last_frames
        self._sample.offer(packet)
        return list(self._converted(self._decoder.decode(self._receiver.read(packet)), packet.dts))

    def _converted(self, frames: Iterator[Frame], dts: int | None) -> Iterator[av.VideoFrame]:
        """As in PyAV, a frame has the `dts` of the packet that let it go."""
        for frame in frames:
            if origin := self._finisher.finish(frame):
                made = self._maker.make(frame, origin)
                made.dts, made.opaque = dts, FrameReport(frame)
                yield made


class _Plain:
    def __init__(self, stream: av.VideoStream) -> None:
        warn_not_repaired(stream)
        self._context = private_decoder(stream)
        self._frames = 0

    def reset(self) -> None:
        self._context.flush_buffers()
        self._frames = 0

    def decode(self, packet: av.Packet | None) -> list[av.VideoFrame]:
        pictures = self._context.decode(packet)
        for picture in pictures:
            picture.make_writable()
            size = picture.width, picture.height
            shown, stats = FrameFormat(picture.format.name, *size), FrameStats(self._frames)
            picture.opaque = FrameReport(Frame((), shown, no_blocks(*size), stats))
            self._frames += 1
        if packet is None:
            self.reset()
        return pictures

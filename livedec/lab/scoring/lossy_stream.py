"""Play a lossy stream through livedec or plain FFmpeg, lined up with the original clip."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from statistics import fmean

from livedec import defaults
from livedec.codecs.rtp_format import FragmentPolicy
from livedec.concealers.protocol import Concealer
from livedec.lab.clip import Clip
from livedec.lab.scoring.baseline import play_with_ffmpeg, policies
from livedec.lab.scoring.metrics import psnr
from livedec.lab.scoring.shown import Shown, line_up
from livedec.lab.sender.network import Network
from livedec.lab.sender.packetize import SentPacket
from livedec.lab.sender.protection import Protection
from livedec.lab.sender.resend import Resender
from livedec.sources.source import Datagram

_SPARED_AT_END = 4  # with B pictures among them, enough to cover the last one shown


@dataclass(frozen=True)
class Reception:
    """A clip in memory, and what arrived of it."""

    clip: Clip
    codec: str
    datagrams: list[Datagram]
    #: The same with FEC and retransmissions among them, if the sender gave any.
    protected: list[Datagram] | None = None

    @classmethod
    def over(
        cls,
        network: Network,
        clip: Clip,
        codec: str,
        sent: list[SentPacket],
        protection: Protection | None = None,
    ) -> Reception:
        """The first and last pictures arrive, or no receiver could know the clip's length."""
        last = sent[-1].picture
        spare = {0, *range(last - _SPARED_AT_END + 1, last + 1)}
        video = list(network.deliver(sent, spare))
        if not protection:
            return cls(clip, codec, video)
        if protection.rtt_ms is None:
            return cls(clip, codec, video, list(network.deliver(protection.add_fec(sent), spare)))
        resender = Resender(network, protection.rtt_ms)
        delivered = network.deliver(protection.add_fec(resender.keeping(sent)), spare)
        return cls(clip, codec, video, list(resender.simulate(delivered)))

    def livedec(self, method: str | Concealer = defaults.METHOD) -> Iterator[Shown]:
        """With protection it gives early frames, so that it adds no more delay than FFmpeg."""
        return self._lined_up(self._decode(method))

    def ffmpeg(self) -> Iterator[Shown]:
        """Plain FFmpeg, with the reassembly policy that scores best on this stream."""

        def play(policy: FragmentPolicy) -> Iterator[Shown]:
            return self._lined_up(play_with_ffmpeg(self.datagrams, self.codec, policy))

        choices = policies(self.datagrams, self.codec)
        if len(choices) == 1:
            return play(choices[0])
        return play(max(choices, key=lambda policy: self.mean_psnr(play(policy))))

    def mean_psnr(self, shown: Iterable[Shown]) -> float:
        """Of luma, in dB."""
        pairs = zip(shown, self.clip.lumas(), strict=True)
        return fmean(psnr(output.picture[: len(luma)], luma) for output, luma in pairs)

    def _lined_up(self, outputs: Iterable[Shown]) -> Iterator[Shown]:
        return line_up(outputs, self.clip, len(self.clip.lumas()))

    def _decode(self, method: str | Concealer) -> Iterator[Shown]:
        from livedec.api.decoder import Decoder

        decoder = Decoder(method, early=self.protected is not None)
        decoder.warm_up()
        for datagram in [*(self.protected or self.datagrams), None]:
            if datagram:
                frames = decoder.iter_feed(datagram.payload, datagram.arrival)
            else:
                frames = decoder.iter_flush()
            for frame in frames:
                yield Shown(frame.time, frame.to_ndarray("yuv420p"), frame.stats.process_ms)

"""The track behind `repaired_track`: it decodes on a thread, so the event loop never waits."""

import asyncio
import threading
from contextlib import suppress

import av
from aiortc import MediaStreamTrack, RTCRtpReceiver
from aiortc.mediastreams import MediaStreamError

from livedec.concealers.protocol import Concealer
from livedec.session.loop import Session
from livedec.sources.webrtc.receiver_tap import ReceiverTap

MAX_WAITING_FRAMES = 30  # for a consumer that is slow; the oldest gives way


class RepairedTrack(MediaStreamTrack):
    kind = "video"

    def __init__(
        self,
        receiver: RTCRtpReceiver,
        method: str | Concealer,
        *,
        reorder_ms: float | None,
        early: bool,
        hurry: bool,
    ) -> None:
        super().__init__()
        self._event_loop = asyncio.get_running_loop()
        self._source = source = ReceiverTap(receiver)
        #: None follows the last frame, and an exception stands for it.
        self._frames: asyncio.Queue[av.VideoFrame | Exception | None] = asyncio.Queue()
        self._watcher = self._event_loop.create_task(self._end_with(receiver.track))

        def decode() -> None:
            try:
                with source:  # a session may compile for seconds as it starts
                    session = Session(
                        source, [method], reorder_ms=reorder_ms, early=early, hurry=hurry
                    )
                    for frame in session.frames():
                        self._hand_over(frame.to_av())
            except Exception as error:
                self._hand_over(error)
            else:
                self._hand_over(None)

        threading.Thread(target=decode, name="livedec decoder", daemon=True).start()

    async def recv(self) -> av.VideoFrame:
        item = await self._frames.get() if self.readyState == "live" else None
        if isinstance(item, av.VideoFrame):
            return item
        self.stop()
        raise item or MediaStreamError

    def stop(self) -> None:
        super().stop()
        self._watcher.cancel()
        self._source.end()
        self._frames.put_nowait(None)  # for a `recv` that is waiting

    async def _end_with(self, original: MediaStreamTrack) -> None:
        try:
            with suppress(MediaStreamError):
                while True:
                    await original.recv()
        finally:
            self._source.end()

    def _hand_over(self, item: av.VideoFrame | Exception | None) -> None:
        with suppress(RuntimeError):  # the loop has ended
            self._event_loop.call_soon_threadsafe(self._enqueue, item)

    def _enqueue(self, item: av.VideoFrame | Exception | None) -> None:
        if self._frames.qsize() >= MAX_WAITING_FRAMES:
            self._frames.get_nowait()
        self._frames.put_nowait(item)

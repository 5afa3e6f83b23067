"""`livedec.open`: the frames of a file or a live stream."""

import asyncio
import threading
import weakref
from collections.abc import Generator, Sequence
from typing import IO, Self

from livedec import defaults
from livedec.concealers.protocol import Concealer
from livedec.media.frame import Frame
from livedec.session.loop import Session
from livedec.session.messages import Stop
from livedec.sinks.frame_queue import FrameQueue
from livedec.sources.options import Location, SourceOptions
from livedec.sources.resolve import resolve

MAX_LAG_MS = 200.0
_ASYNC_WAIT_S = 0.1  # the longest that a cancelled wait keeps its thread


def open(
    source: Location | IO[bytes],
    method: str | Concealer = defaults.METHOD,
    *,
    sdp: Location | None = None,
    ssrc: int | None = None,
    reorder_ms: float | None = defaults.REORDER_MS,
    timeout: float | None = None,
    hurry: bool = True,
    max_lag_ms: float | None = MAX_LAG_MS,
    rtsp_transport: str = "auto",
    interface: str | None = None,
    open_timeout: float | None = None,
    verify: bool | Location = True,
    feedback: bool | None = None,
    feedback_to: str | None = None,
    fec: bool | None = None,
    early: bool | None = None,
    stream: int | None = None,
    program: int | None = None,
    token: str | None = None,
    ice_servers: Sequence[str] = (),
    allow_origins: Sequence[str] = (),
) -> "Stream":
    """Open a capture, a raw bitstream, a video file, a binary file object, an SDP file or a URL.

    A file gives every frame, as fast as they are asked for. A live stream is being received by the
    time this returns, and is decoded on its own thread.

    early: no frame waits for a missing packet. By default, if live and `reorder_ms` is not given.
    stream: the stream of a capture, as `livedec inspect` numbers them.
    program: the programme of a transport stream.

    For live streams:
    timeout: end after this many seconds with no video packet, once video has begun.
    hurry: give a picture that would be late a cheaper repair.
    max_lag_ms: when the next frame has waited this long for you, skip to the newest.
    rtsp_transport: "udp", "tcp", or "auto" to try them in that order.
    interface: the name or IPv4 address of the interface on which to join a multicast group.
    open_timeout: raise from the iteration if no frame has come after this many seconds.
    verify: for TLS, False accepts any certificate, and a path trusts those in a PEM file.
    feedback: whether to ask the sender for lost packets. By default, if its SDP offers that.
    feedback_to: "HOST:PORT", where the sender takes RTCP. It implies `feedback`.
    fec: whether to listen for SMPTE 2022-1 FEC. By default, its ports are tried for a while.
    token: the bearer token to give a WHEP server, or to ask of a WHIP publisher.
    ice_servers: "stun:HOST[:PORT]" or "turn:USER:PASSWORD@HOST[:PORT]". There is no default.
    allow_origins: the sites whose pages may publish to whip://.

    Raises `LivedecError` or `OSError` if the source cannot be played.
    """
    options = SourceOptions(
        sdp=sdp,
        ssrc=ssrc,
        rtsp_transport=rtsp_transport,
        verify=verify,
        interface=interface,
        feedback=feedback,
        feedback_to=feedback_to,
        fec=fec,
        stream=stream,
        program=program,
        token=token,
        ice_servers=ice_servers,
        allow_origins=allow_origins,
    )
    opened = resolve(source, options)
    try:
        session = Session(
            opened,
            [method],
            reorder_ms=reorder_ms,
            hurry=hurry,
            early=opened.live and reorder_ms is None if early is None else early,
            timeout=timeout,
            open_timeout=open_timeout,
        )
    except BaseException:
        opened.close()
        raise
    return Stream(session, None if max_lag_ms is None else max_lag_ms / 1e3)


class Stream:
    """An iterator of frames and a context manager, both also async. `livedec.open` makes one."""

    def __init__(self, session: Session, max_lag: float | None) -> None:
        #: The path or URL, with the port that was bound and without any password.
        self.name = session.source.name
        self._session = session
        self._reader = _LiveReader(session, max_lag) if session.source.live else _Reader(session)
        self._finalizer = weakref.finalize(self, self._reader.close)

    @property
    def skipped(self) -> int:
        """Frames of a live stream that were decoded, but passed over to keep you up to date."""
        return self._reader.queue.skipped if isinstance(self._reader, _LiveReader) else 0

    def close(self) -> None:
        """End the stream. A live one may be closed from another thread."""
        self._finalizer()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Frame:
        frame = self._reader.read() if self._finalizer.alive else None
        if frame is None:
            self.close()
            raise StopIteration
        return frame

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Frame:
        """The event loop never waits for it, and no frame is lost if it is cancelled."""
        while self._finalizer.alive and not await asyncio.to_thread(self._reader.prepare):
            pass
        if (frame := next(self, None)) is None:
            raise StopAsyncIteration
        return frame

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await asyncio.to_thread(self.close)


class _Reader:
    def __init__(self, session: Session) -> None:
        self._source = session.source
        self._frames: Generator[Frame, None, None] = session.frames()
        self._prepared: Frame | Exception | None = None
        self._lock = threading.RLock()  # a cancelled `prepare` may still be running

    def prepare(self) -> bool:
        """Do the slow part of the next `read`. False if more of it is left."""
        with self._lock:
            if self._prepared is None:
                try:
                    self._prepared = next(self._frames, None)
                except Exception as error:
                    self._prepared = error
        return True

    def read(self) -> Frame | None:
        with self._lock:
            prepared, self._prepared = self._prepared, None
            if isinstance(prepared, Exception):
                raise prepared
            return prepared or next(self._frames, None)

    def close(self) -> None:
        with self._lock:
            self._frames.close()
            self._source.close()


class _LiveReader:
    def __init__(self, session: Session, max_lag: float | None) -> None:
        self.queue = FrameQueue(max_lag)
        self._session = session
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="livedec decoder", daemon=True)
        self._thread.start()

    def prepare(self) -> bool:
        return self.queue.wait(_ASYNC_WAIT_S)

    def read(self) -> Frame | None:
        frame = self.queue.get()
        if frame is None and self._error:
            raise self._error
        return frame

    def close(self) -> None:
        self._session.send(Stop())
        if self._thread is not threading.current_thread():  # garbage is collected on any thread
            self._thread.join()

    def _run(self) -> None:
        try:
            with self._session.source:
                for frame in self._session.frames():
                    self.queue.put(frame)
        except Exception as error:
            self._error = error
        finally:
            self.queue.close()

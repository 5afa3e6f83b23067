"""`livedec.open`: the frames of a file or a live stream."""

import threading
import weakref
from collections.abc import Generator
from typing import Self

from livedec import defaults
from livedec.concealers.protocol import Concealer
from livedec.media.frame import Frame
from livedec.session.loop import Session
from livedec.session.messages import Stop
from livedec.sinks.frame_queue import FrameQueue
from livedec.sources.options import Location, SourceOptions
from livedec.sources.resolve import resolve

MAX_LAG_MS = 200.0


def open(
    source: Location,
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
) -> "Stream":
    """Open a capture, a raw bitstream, an SDP file, or an rtp, udp, rist, rtsp or rtsps URL.

    A file gives every frame, as fast as they are asked for. A live stream is being received by the
    time this returns, and is decoded on its own thread; the remaining arguments are for it alone.

    timeout: end after this many seconds with no video packet, once video has begun.
    hurry: give a picture that would be late a cheaper repair.
    max_lag_ms: when the next frame has waited this long for you, skip to the newest.
    rtsp_transport: "udp", "tcp", or "auto" to try them in that order.
    interface: the name or IPv4 address of the interface on which to join a multicast group.
    open_timeout: raise from the iteration if no frame has come after this many seconds.
    verify: for rtsps://, False accepts any certificate, and a path trusts those in a PEM file.
    feedback: whether to ask the sender for lost packets. By default, if its SDP offers that.
    feedback_to: "HOST:PORT", where the sender takes RTCP. It implies `feedback`.
    fec: whether to listen for SMPTE 2022-1 FEC. By default, its ports are tried for a while.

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
    )
    opened = resolve(source, options)
    try:
        session = Session(
            opened,
            [method],
            reorder_ms=reorder_ms,
            hurry=hurry,
            timeout=timeout,
            open_timeout=open_timeout,
        )
    except BaseException:
        opened.close()
        raise
    return Stream(session, None if max_lag_ms is None else max_lag_ms / 1e3)


class Stream:
    """An iterator of frames and a context manager. `livedec.open` makes one."""

    def __init__(self, session: Session, max_lag: float | None) -> None:
        #: The path or URL, with the port that was bound and without any password.
        self.name = session.source.name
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


class _Reader:
    def __init__(self, session: Session) -> None:
        self._source = session.source
        self._frames: Generator[Frame, None, None] = session.frames()

    def read(self) -> Frame | None:
        return next(self._frames, None)

    def close(self) -> None:
        self._frames.close()
        self._source.close()


class _LiveReader:
    def __init__(self, session: Session, max_lag: float | None) -> None:
        self.queue = FrameQueue(max_lag)
        self._session = session
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="livedec decoder", daemon=True)
        self._thread.start()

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

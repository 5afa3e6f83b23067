"""An RTSP stream as a source: it picks a transport, and reconnects when the stream is lost."""

import queue
import threading
from contextlib import suppress

from livedec.errors import LivedecError, log
from livedec.sources.live import LiveSource, steady_time
from livedec.sources.rtsp.session import RedirectedError, Session, SetupRefusedError
from livedec.sources.source import Datagram, Description
from livedec.sources.urls import RtspUrl, redact

TRANSPORTS = ("auto", "udp", "tcp")
UDP_PATIENCE = 3.0  # seconds with no packet at all, before "auto" turns to TCP
SILENCE_SECONDS = 10.0  # before a session counts as dead
_RETRY_SECONDS = (0.25, 5.0)  # the first wait between attempts, and the longest
_LAST_PACKETS_SECONDS = 0.2  # a goodbye can overtake them
_MAX_REDIRECTS = 3


class RtspSource(LiveSource):
    can_send = True

    def __init__(self, url: str, transport: str = "auto", describe: bool = True) -> None:
        """Without `describe`, the server's SDP is not passed on."""
        super().__init__()
        if transport not in TRANSPORTS:
            raise ValueError(f"rtsp_transport must be one of {', '.join(TRANSPORTS)}")
        self._url = RtspUrl.parse(url)
        self.name = redact(self._url.request)
        self._transport, self._describe = transport, describe
        self._session: Session | None = None
        self._reconnected: queue.SimpleQueue[Session] = queue.SimpleQueue()
        self._closed = threading.Event()

    def start(self) -> None:
        try:
            session = self._connect()
        except (OSError, LivedecError) as error:
            raise LivedecError(f"{self.name}: {_reason(error)}") from None
        # Kept across sessions, so that a recording shows one stream that carries on.
        self._ends = session.peer, session.local
        self._adopt(session)

    def receive(self, timeout: float) -> bool:
        session = self._session
        if session is None:
            try:
                self._adopt(self._reconnected.get(timeout=timeout))
                log.info("connected again to %s", self.name)
            except queue.Empty:
                pass
            return True
        try:
            for arrival, payload in session.receive(timeout):
                self.push(Datagram(arrival, payload, *self._ends))
        except (OSError, LivedecError) as error:
            if session.finished:
                return False
            self._start_again(f"{_reason(error)}; reconnecting")
            return True
        silence = steady_time() - session.last_arrival
        if session.finished:
            return silence < _LAST_PACKETS_SECONDS
        if self._transport == "auto" and not session.packets and silence > UDP_PATIENCE:
            self._transport = "tcp"
            self._start_again("nothing arrives over UDP; trying TCP")
        elif silence > SILENCE_SECONDS:
            self._start_again(f"no packet for {SILENCE_SECONDS:g} s; reconnecting")
        return True

    def send(self, rtcp: bytes) -> None:
        if self._session is not None:
            with suppress(OSError):  # `receive` notices a broken connection
                self._session.send(rtcp)

    def close(self) -> None:
        self._closed.set()
        if self._session is not None:
            self._session.close()
            self._session = None
        self._close_unadopted()

    def _close_unadopted(self) -> None:
        try:
            self._reconnected.get_nowait().close()
        except queue.Empty:
            return

    def _adopt(self, session: Session) -> None:
        self._session, self.reliable = session, session.over_tcp
        if self._describe:
            self.push(Description(session.media.formats))

    def _connect(self) -> Session:
        url, redirects = self._url, 0
        while True:
            try:
                return Session(url, over_tcp=self._transport == "tcp")
            except SetupRefusedError:
                if self._transport != "auto":
                    raise
                self._transport = "tcp"
            except RedirectedError as redirect:
                redirects += 1
                if redirects > _MAX_REDIRECTS or not redirect.location.startswith("rtsp://"):
                    raise
                url = RtspUrl.parse(redirect.location)
                if url.address[0] == self._url.address[0] and url.user is None:
                    url = url._replace(user=self._url.user, password=self._url.password)
            except UnicodeError:
                raise LivedecError("that is not a host name") from None

    def _start_again(self, reason: str) -> None:
        log.warning("%s: %s", self.name, reason)
        assert self._session is not None
        self._session.close()
        self._session = None
        threading.Thread(target=self._reconnect, name="livedec rtsp", daemon=True).start()

    def _reconnect(self) -> None:
        """On its own thread, since a server that is down can take long to refuse."""
        pause, longest = _RETRY_SECONDS
        while not self._closed.wait(pause):
            try:
                self._reconnected.put(self._connect())
                break
            except (OSError, LivedecError) as error:
                self._warnings.once("%s: %s; still trying", self.name, _reason(error))
                pause = min(longest, 2 * pause)
        if self._closed.is_set():
            self._close_unadopted()


def _reason(error: Exception) -> str:
    return redact(getattr(error, "strerror", None) or str(error))

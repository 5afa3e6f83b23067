"""An RTSP stream as a source: it picks a transport, and reconnects when the stream is lost."""

import queue
import threading
from contextlib import suppress

from livedec.errors import LivedecError, log
from livedec.sources.live import LiveSource, steady_time
from livedec.sources.options import SourceOptions
from livedec.sources.rtsp.errors import RedirectedError, RefusedError, TransportRefusedError
from livedec.sources.rtsp.negotiation import INVALID_RANGE, Plan
from livedec.sources.rtsp.session import Session
from livedec.sources.rtsp.tls import make_context
from livedec.sources.sdp import Media
from livedec.sources.signatures import is_rtcp
from livedec.sources.source import Datagram, Description
from livedec.sources.urls import RtspUrl, redact

UDP_PATIENCE = 3.0  # seconds with no packet at all, before "auto" first turns to TCP
SILENCE_SECONDS = 10.0  # before a session counts as dead
#: A server may be slow to start. The wait for its first packet is this many times the above, in
#: the first session that stays empty and in those that follow.
_FIRST_PACKET_FACTORS = (2, 4, 6)
_ENDED_SILENCE_S = 2.0  # before a session that shows a sign of its end counts as dead
_END_OF_RECORDING_S = 1.0  # of silence, once a recording's whole range has come
_LAST_PACKETS_S = 0.2  # a goodbye can overtake them
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.25, 5.0
_MAX_REDIRECTS = 5


class RtspSource(LiveSource):
    def __init__(self, url: str, options: SourceOptions) -> None:
        super().__init__(options)
        self._url = RtspUrl.parse(url)
        self.name = redact(self._url.request)
        self._options = options
        self._over_tcp = options.rtsp_transport == "tcp"
        self._tls = make_context(options.verify) if self._url.uses_tls else None
        self._session: Session | None = None
        self._described: Media | None = None
        self._empty_sessions = 0  # in a row, that ended without a media packet
        self._resume_at_s = 0.0  # where a recording broke off
        #: From the thread that reconnects: a session, or None if there is nothing left to play.
        self._reconnected: queue.SimpleQueue[Session | None] = queue.SimpleQueue()
        self._closed = threading.Event()

    def start(self) -> None:
        try:
            session = self._connect(self._url)
        except (OSError, LivedecError) as error:
            raise LivedecError(f"{self.name}: {_reason(error)}") from None
        # Kept across sessions, so that a recording shows one stream that carries on.
        self._ends = session.peer, session.local
        self._adopt(session)

    def receive(self, timeout: float) -> bool:
        session = self._session
        if session is None:
            return self._await_new_session(timeout)
        for arrival_s, payload, is_control in session.receive(timeout):
            if not is_control or is_rtcp(payload):
                self.push(Datagram(arrival_s, payload, *self._ends))
        try:
            session.maintain()
        except RedirectedError as redirect:
            self._start_again(session, "the server redirects the stream", redirect.location)
            return True
        self._pass_on_description(session)
        silence_s = steady_time() - session.last_arrival_s
        if self._has_ended(session, silence_s):
            return False
        # A hang-up after a recording's last packet is no loss: the silence soon ends it.
        if not session.is_complete and (reason := self._why_lost(session, silence_s)):
            self._start_again(session, reason)
        return True

    def send(self, rtcp: bytes) -> None:
        if self._session is not None and self.can_send:
            self._session.send(rtcp)

    def close(self) -> None:
        self._closed.set()
        if self._session is not None:
            self._session.close()
            self._session = None
        self._close_unadopted()

    # Whether a session is over

    def _has_ended(self, session: Session, silence_s: float) -> bool:
        """Whether this is a recording, and no more of it is to be had."""
        recording = session.recording
        if recording is None or not (session.media_packets or self._resume_at_s):
            return False
        if session.has_said_goodbye:
            return silence_s > _LAST_PACKETS_S
        if recording.is_at_end:
            return silence_s > max(_END_OF_RECORDING_S, 2 * recording.frame_period_s)
        if recording.has_overrun:
            return False
        # Short of its stated end. A server that merely falls silent has no more video; after a
        # broken session there may be more, unless the last try got no further either.
        has_run_dry = silence_s > SILENCE_SECONDS and not session.sign_of_end
        progress_s = recording.position_s - self._resume_at_s
        is_stuck = self._resume_at_s > 0 and progress_s <= recording.frame_period_s
        if has_run_dry or (is_stuck and self._why_lost(session, silence_s)):
            position_s, end_s = recording.position_s, recording.end_s
            log.warning("%s: the recording stops at %.1f s of %.1f", self.name, position_s, end_s)
            return True
        return False

    def _why_lost(self, session: Session, silence_s: float) -> str | None:
        if session.over_tcp and not session.is_connected:
            return "the server closed the connection; reconnecting"
        if session.media_packets:
            if silence_s > _ENDED_SILENCE_S and session.sign_of_end:
                return f"{session.sign_of_end}; reconnecting"
            patience_s = SILENCE_SECONDS
        elif self._may_be_firewalled(session):
            return "nothing arrives over UDP; trying TCP" if silence_s > UDP_PATIENCE else None
        else:
            factors = _FIRST_PACKET_FACTORS
            patience_s = SILENCE_SECONDS * factors[min(self._empty_sessions, len(factors) - 1)]
        return f"no packet for {patience_s:g} s; reconnecting" if silence_s > patience_s else None

    def _may_be_firewalled(self, session: Session) -> bool:
        is_first_try = self._may_change_transport(session.url) and not self._empty_sessions
        return is_first_try and not session.over_tcp and not session.control_packets

    def _may_change_transport(self, url: RtspUrl) -> bool:
        """TLS protects only what is in its connection, so UDP is never chosen for the user."""
        return self._options.rtsp_transport == "auto" and not url.uses_tls

    # Starting a session

    def _connect(self, url: RtspUrl) -> Session:
        visited: list[str] = []
        has_changed_transport = False
        while True:
            if url.uses_tls:
                self._tls = self._tls or make_context(self._options.verify)
                self._over_tcp = self._options.rtsp_transport != "udp"
            feedback_to, start_s = self._options.feedback_to, self._resume_at_s
            plan = Plan(url, self._over_tcp, self._tls, feedback_to, start_s, frozenset(visited))
            try:
                return Session(plan)
            except TransportRefusedError:
                if has_changed_transport or not self._may_change_transport(url):
                    raise
                self._over_tcp, has_changed_transport = not self._over_tcp, True
            except RedirectedError as redirect:
                visited.append(redirect.location)
                if len(visited) > _MAX_REDIRECTS:
                    raise
                url = url.redirected(redirect.location)

    def _adopt(self, session: Session) -> None:
        self._session, self.reliable = session, session.over_tcp
        self._pass_on_description(session)

    def _pass_on_description(self, session: Session) -> None:
        """Unless the user gave an SDP, which overrules the server's."""
        if session.media is not self._described and not self._options.sdp:
            self._described = session.media
            self.push(Description(session.media.formats))

    def _start_again(self, session: Session, reason: str, location: str | None = None) -> None:
        log.warning("%s: %s", self.name, reason)
        session.close()
        self._session = None
        if session.media_packets:
            recording, self._empty_sessions = session.recording, 0
            is_resumable = recording is not None and not recording.has_overrun
            self._resume_at_s = recording.position_s if recording and is_resumable else 0.0
        elif location is None:
            self._empty_sessions += 1
            if self._may_change_transport(session.url):
                self._over_tcp = not session.over_tcp
        arguments = session.url, location
        threading.Thread(
            target=self._reconnect, args=arguments, name="livedec rtsp", daemon=True
        ).start()

    def _reconnect(self, last_url: RtspUrl, location: str | None) -> None:
        """On its own thread, since a server that is down can take long to refuse."""
        pause_s = _FIRST_RETRY_S
        while not self._closed.wait(pause_s):
            try:
                url = last_url.redirected(location) if location else self._url
                self._reconnected.put(self._connect(url))
                break
            except (OSError, LivedecError) as error:
                is_range = isinstance(error, RefusedError) and error.status == INVALID_RANGE
                if is_range and self._resume_at_s:
                    log.warning("%s: the server cannot resume the recording", self.name)
                    self._reconnected.put(None)
                    break
                self._warnings.once("%s: %s; still trying", self.name, _reason(error))
                pause_s, location = min(_LONGEST_RETRY_S, 2 * pause_s), None
        if self._closed.is_set():
            self._close_unadopted()

    def _await_new_session(self, timeout_s: float) -> bool:
        with suppress(queue.Empty):
            if (session := self._reconnected.get(timeout=timeout_s)) is None:
                return False
            log.info("connected again to %s", self.name)
            self._adopt(session)
        return True

    def _close_unadopted(self) -> None:
        with suppress(queue.Empty):
            if session := self._reconnected.get_nowait():
                session.close()


def _reason(error: Exception) -> str:
    return redact(getattr(error, "strerror", None) or str(error))

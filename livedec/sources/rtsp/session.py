"""One RTSP session while it plays: its packets, its keep-alives, and the signs of its end."""

import re
from contextlib import ExitStack, suppress

from livedec.errors import LivedecError, log
from livedec.sources.live import steady_time
from livedec.sources.messages import Message
from livedec.sources.polling import HasDescriptor, wait_readable
from livedec.sources.rtsp.errors import RedirectedError
from livedec.sources.rtsp.keep_alive import KeepAlive
from livedec.sources.rtsp.negotiation import REDIRECTS, Negotiation, Plan, playable_media
from livedec.sources.rtsp.recording import Recording
from livedec.sources.rtsp.rtcp import Reporter
from livedec.sources.rtsp.transport import InterleavedTransport, Packet
from livedec.sources.source import Datagram
from livedec.sources.srtp.cipher import cipher_for
from livedec.sources.srtp.keys import keys_of
from livedec.sources.urls import join_url

_REPORT_SECONDS = 2.5
_FEEDBACK_COUNTS_AS_REPORT_S = 5.0
_SESSION_NOT_FOUND = 454
#: RTSP 2.0's reason, and the numbered notice that video-on-demand servers send.
_END_NOTICE = re.compile(r"end.of.stream|^2101\b", re.IGNORECASE)


class Session:
    def __init__(self, plan: Plan) -> None:
        """Connects, and starts the stream."""
        with ExitStack() as resources:
            agreed = Negotiation(plan, resources)
            self._resources = resources.pop_all()
        self._client, self._transport = agreed.client, agreed.transport
        self._control_url = agreed.control_url
        self.url, self.media = agreed.client.url, agreed.media
        self.local, self.peer = self._client.connection.local, self._client.connection.peer
        self.over_tcp = isinstance(self._transport, InterleavedTransport)
        described_range = ", ".join(v for name, v in self.media.attributes if name == "range")
        #: None for a live stream.
        self.recording = Recording.of(agreed.played_range, described_range, plan.start_s)
        self.media_packets = self.control_packets = 0
        #: When the last media packet came, or else when the session began.
        self.last_arrival_s = now_s = steady_time()
        self._keep_alive = KeepAlive(agreed.public_methods, agreed.session_header, now_s)
        self._reporter, self._next_report_s = Reporter(), now_s
        self._was_told_of_end = self._is_forgotten = False

    @property
    def is_connected(self) -> bool:
        return self._client.connection.is_open

    @property
    def has_said_goodbye(self) -> bool:
        return self._reporter.said_goodbye or self._was_told_of_end

    @property
    def is_complete(self) -> bool:
        """Whether this is a recording that has been sent to its end."""
        if self.recording is None or not self.media_packets:
            return False
        return self.has_said_goodbye or self.recording.is_at_end

    @property
    def sign_of_end(self) -> str | None:
        """Why no more packets are to be expected. Over UDP, some servers send on all the same."""
        if self._is_forgotten or self.has_said_goodbye:
            return "the server ended the session"
        return None if self.is_connected else "the server closed the connection"

    def close(self) -> None:
        self._resources.close()

    def receive(self, timeout_s: float) -> list[Packet]:
        """Wait at most that long, and give the packets that have come, in their order."""
        client = self._client
        waitables: list[HasDescriptor] = [client.connection] if self.is_connected else []
        wait_readable(waitables + self._transport.sockets, 0 if client.packets else timeout_s)
        client.read()
        packets = self._transport.read()
        client.packets.clear()  # over UDP, nothing else takes them
        for packet in packets:
            self._note(packet)
        return packets

    def maintain(self) -> None:
        """Act on the server's messages, and send what is due. May raise `RedirectedError`."""
        client, now_s = self._client, steady_time()
        while client.requests:
            self._obey(client.requests.popleft())
        while client.responses:
            self._take_answer(client.responses.popleft(), now_s)
        if now_s >= self._keep_alive.due_s:
            self._send_keep_alive(now_s)
        if now_s >= self._next_report_s:
            self._next_report_s = now_s + _REPORT_SECONDS
            self._transport.send_report(self._reporter.report(now_s))

    def send(self, rtcp: bytes) -> None:
        """Feedback begins with a receiver report, so the session's own reports pause."""
        self._next_report_s = steady_time() + _FEEDBACK_COUNTS_AS_REPORT_S
        self._transport.send_feedback(rtcp)

    def _note(self, packet: Packet) -> None:
        arrival_s, payload, is_control = packet
        if is_control:
            self.control_packets += 1
            self._reporter.note_rtcp(payload, arrival_s)
            return
        self.media_packets += 1
        self.last_arrival_s = arrival_s
        self._reporter.note_rtp(Datagram(arrival_s, payload))
        if self.recording is not None:
            self.recording.note(payload, arrival_s)

    def _obey(self, request: Message) -> None:
        notices = (request.header(name) for name in ("notify-reason", "notice", "x-notice"))
        if request.start_line.startswith("REDIRECT"):
            self._redirect(request)
        elif any(map(_END_NOTICE.search, notices)):
            self._was_told_of_end = True
        elif request.start_line.startswith("ANNOUNCE") and request.body:
            with suppress(LivedecError):
                announced = playable_media(request.body)
                if keys_of([announced]) != keys_of([self.media]):
                    self._transport.cipher = cipher_for([announced])
                self.media = announced

    def _take_answer(self, response: Message, now_s: float) -> None:
        if response.status in REDIRECTS and response.header("location"):
            self._redirect(response)
        if self._client.take_challenge(response):
            self._keep_alive.repeat(now_s)
        else:
            self._is_forgotten = response.status == _SESSION_NOT_FOUND
            self._keep_alive.note_answer(was_accepted=(response.status or 0) // 100 == 2)

    def _redirect(self, message: Message) -> None:
        raise RedirectedError(join_url(self.url.request, message.header("location")))

    def _send_keep_alive(self, now_s: float) -> None:
        try:
            if self._client.reopen_in_background():
                self._client.send(self._keep_alive.next_method(now_s), self._control_url)
        except (OSError, LivedecError):
            log.debug("no connection could be opened for an RTSP keep-alive")
            self._keep_alive.next_method(now_s)

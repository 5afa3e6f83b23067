"""Receiver reports for an RTSP session, which some servers need to keep it open."""

import secrets

from livedec.rtp.rtcp import ReceiverReports, SenderReport, parse_compound
from livedec.rtp.survey import RtpSurvey, Survey
from livedec.sources.source import Datagram


class Reporter:
    def __init__(self) -> None:
        self.said_goodbye = False  # the sender did
        self._survey = Survey()
        self._reports = ReceiverReports(own_ssrc=secrets.randbits(32))

    def note_rtp(self, datagram: Datagram) -> None:
        self._survey.add(*datagram)

    def note_rtcp(self, data: bytes, arrival: float) -> None:
        for packet in parse_compound(data):
            if isinstance(packet, SenderReport):
                self._reports.note_sender_report(packet, arrival)
            else:
                self.said_goodbye = True

    def report(self, now: float) -> bytes:
        """About the video stream that was heard last."""
        videos = [s for s in self._survey.streams() if isinstance(s, RtpSurvey) and s.playable]
        if not videos:
            return self._reports.empty_report()
        latest = max(videos, key=lambda stream: stream.last_index)
        return self._reports.report(latest.ssrc or 0, latest.arrivals, now)

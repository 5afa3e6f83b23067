"""Which request keeps a session alive, and when.

RFC 2326 lets any request do it. But there are cameras that count only OPTIONS, cameras that count
only GET_PARAMETER, and cameras that offer one and never answer it. So both are sent in turn where
both are offered, and a method that fails brings in the next.
"""

import re
from collections import deque

from livedec.errors import log

_DEFAULT_TIMEOUT_S = 60  # RFC 2326, section 12.37
_REQUESTS_PER_TIMEOUT = 5  # so that each of three methods comes well within it
_METHODS = ("GET_PARAMETER", "OPTIONS", "SET_PARAMETER")


class KeepAlive:
    def __init__(self, public: str, session: str, now_s: float) -> None:
        """`public` and `session` are the server's headers of those names."""
        stated = re.search(r"timeout\s*=\s*\"?([0-9]{1,6})", session, re.IGNORECASE)
        timeout_s = min(_DEFAULT_TIMEOUT_S, int(stated[1]) if stated else 0) or _DEFAULT_TIMEOUT_S
        self._interval_s = timeout_s / _REQUESTS_PER_TIMEOUT
        self._in_use = deque(["OPTIONS"])
        if "GET_PARAMETER" in public.upper():
            self._in_use.append("GET_PARAMETER")
        self._in_reserve = [method for method in _METHODS if method not in self._in_use]
        self._unanswered: str | None = None
        self.due_s = now_s + self._interval_s

    def next_method(self, now_s: float) -> str:
        """The method to send, now that `due_s` has come."""
        if self._unanswered:  # it stays in use, since it may have been counted all the same
            log.debug("RTSP %s was not answered", self._unanswered)
            self._bring_in_another()
        self.due_s = now_s + self._interval_s
        self._unanswered = self._in_use[0]
        self._in_use.rotate(-1)
        return self._unanswered

    def note_answer(self, was_accepted: bool) -> None:
        method, self._unanswered = self._unanswered, None
        if method is not None and not was_accepted:
            log.debug("RTSP %s was refused", method)
            self._bring_in_another()
            if len(self._in_use) > 1:
                self._in_use.remove(method)

    def repeat(self, now_s: float) -> None:
        """The last request was challenged, and is to be sent again at once with credentials."""
        if self._unanswered is not None:
            self._in_use.rotate(1)
            self._unanswered = None
            self.due_s = min(self.due_s, now_s + self._interval_s / 10)

    def _bring_in_another(self) -> None:
        if self._in_reserve:
            self._in_use.append(self._in_reserve.pop(0))

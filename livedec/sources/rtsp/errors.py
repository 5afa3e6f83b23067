"""What can go wrong with an RTSP server. No message quotes it: it could echo a password."""

from livedec.errors import LivedecError


class RtspError(LivedecError):
    pass


class HungUpError(RtspError):
    def __init__(self) -> None:
        super().__init__("the server closed the connection")


class RefusedError(RtspError):
    """A request was answered with a status other than success."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(f"{message} ({status})")
        self.status = status


class TransportRefusedError(RtspError):
    """Another transport may work."""


class RedirectedError(RtspError):
    def __init__(self, location: str) -> None:
        super().__init__("the server redirects too often")
        self.location = location

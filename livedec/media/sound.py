"""Where the sound that belongs to a stream of frames can be read."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Sound:
    #: A path or a URL that PyAV can open a second time. It may hold a password.
    #: None for an input that can be read only once, such as a pipe or a live stream.
    location: str | None = field(repr=False)
    #: The input's own time of the frame whose `time` is 0.
    first_frame_s: float = 0.0

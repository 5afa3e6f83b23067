"""Frames written as video: exact or encoded, to a file, a pipe or the network."""

from livedec.sinks.video.settings import VideoSettings
from livedec.sinks.video.writer import VideoWriter, open_video

__all__ = ["VideoSettings", "VideoWriter", "open_video"]

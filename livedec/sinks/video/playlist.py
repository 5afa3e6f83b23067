"""An HLS playlist, with its transport stream segments beside it."""

import math
from pathlib import Path

import av

from livedec.sinks.video.destination import Destination
from livedec.sinks.video.settings import VideoSettings

_SEGMENT_S = 1.0  # a player starts three segments behind the newest
_LIVE_WINDOW_S, _MIN_LIVE_SEGMENTS = 60, 6


class Playlist(Destination):
    def __init__(self, path: str, settings: VideoSettings) -> None:
        segment_s = self.key_interval_s = settings.segment_s or _SEGMENT_S
        # An absolute path, so that FFmpeg cannot take the name for a URL.
        playlist = Path(path).absolute()
        segment_stem = playlist.with_name(playlist.stem.replace("%", "_"))  # it has no escape
        options = {
            "hls_time": f"{segment_s:f}",
            "hls_segment_filename": f"{segment_stem}-%05d.ts",
            "hls_flags": "independent_segments+temp_file",
        }
        if settings.endless:
            listed = max(_MIN_LIVE_SEGMENTS, math.ceil(_LIVE_WINDOW_S / segment_s))
            options["hls_list_size"] = str(listed)
            options["hls_flags"] += "+delete_segments"
        else:
            options["hls_playlist_type"] = "event"
        self.container = av.open(str(playlist), "w", "hls", container_options=options)

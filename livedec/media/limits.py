"""Bounds on everything that a stream can make the receiver hold or do."""

MAX_UNIT_BYTES = 16 << 20  # one slice, or any other unit
MAX_PICTURE_BYTES = 32 << 20
MAX_PICTURE_UNITS = 1 << 16
MAX_HELD_PACKETS = 2048  # waiting for a gap to fill
MAX_TRACKED_STREAMS = 16  # besides the one that is playing
MAX_TRACKED_BYTES = 4 << 20  # for each of them
MAX_TRACKED_PACKETS = 2048
MAX_MADE_UP_FRAMES = 300  # for one gap

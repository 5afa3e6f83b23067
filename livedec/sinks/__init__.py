"""Where frames go: a window, a video file, statistics. Private."""

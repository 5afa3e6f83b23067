"""Play a lossy stream through livedec or FFmpeg, and score the pictures."""

"""Whatever PyAV opens, as a source: MP4, Matroska, FLV and the rest, from a file or a URL."""

"""Capture files: their records, the protocols inside, and the choice of a stream."""

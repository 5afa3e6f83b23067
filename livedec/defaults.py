"""Default settings, shared by the Python API and the command line."""

METHOD = "fusion"
REORDER_MS: float | None = None  # automatic: see livedec.rtp.reorder

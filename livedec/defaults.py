"""Default settings, shared by the Python API and the command line."""

METHOD = "fusion"
REORDER_MS = 40.0

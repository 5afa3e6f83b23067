"""The measures of `tools/benchmark.py`."""

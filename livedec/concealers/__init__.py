"""Concealers. They know arrays, and nothing of PyAV or RTP. Private: import from `livedec`."""

"""The PyAV loop: lost-block mask, motion field and write-back. No I/O. Private."""

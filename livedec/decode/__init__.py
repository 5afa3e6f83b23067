"""Access units in, repaired frames out. It does no I/O and knows no transport."""

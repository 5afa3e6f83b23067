"""From datagrams to coded pictures and their holes. No I/O and no clock. Private."""

"""Values that every layer shares, and the bit-level formats that belong to no codec."""

"""Every trick that depends on FFmpeg's insides."""

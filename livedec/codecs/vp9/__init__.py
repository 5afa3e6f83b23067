"""VP9: its bitstream specification, and RFC 9628 for RTP."""

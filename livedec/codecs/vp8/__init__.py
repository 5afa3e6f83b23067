"""VP8: RFC 6386, and RFC 7741 for RTP."""

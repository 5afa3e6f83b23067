"""An RTSP 1.0 client (RFC 2326) that hands over the RTP packets as they came. Private."""

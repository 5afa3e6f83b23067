"""Sources of timed datagrams: capture files, UDP sockets and RTSP sessions. Private."""

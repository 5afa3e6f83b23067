"""Bounds on everything that a file or a peer can make a source hold."""

MAX_RECORD_BYTES = 16 << 20  # one record of a capture file
MAX_INTERFACES = 1024  # in one pcapng section
MAX_FRAGMENTED_DATAGRAMS = 256  # being put together at once
MAX_FRAGMENTS = 256  # of each
MAX_FRAGMENT_SECONDS = 5.0
MAX_CONNECTIONS = 256  # directions of captured TCP connections that are followed
MAX_EARLY_SEGMENTS = 256  # held for each, behind a missing one
MAX_TUNNEL_DEPTH = 8  # tunnels inside one another
MAX_TURN_FLOWS = 1024  # captured UDP flows that are known to be TURN, or not to be
MAX_UNSENT_BYTES = 1 << 16  # waiting for an RTSP server that does not read
MAX_MESSAGE_BYTES = 1 << 17  # the head or the body of an RTSP or SIP message; an SDP file
MAX_DESCRIPTIONS = 256  # SDPs kept from one capture
MAX_BACKLOG_BYTES = 64 << 20  # received and not yet decoded
MAX_BACKLOG_SECONDS = 5.0
SOCKET_BUFFER_BYTES = 16 << 20  # asked of the kernel

"""The child process of `rtmp.py`. It reads a URL and then FLV, and prints why it failed."""

import io
import ssl
import sys

import av

_SERVER_OPTIONS = {
    "rw_timeout": "5000000",  # microseconds
    "tcp_nodelay": "1",
    "tls_verify": "1",
    "flush_packets": "1",
    "flvflags": "no_duration_filesize",
}
_START_AT_ONCE = {"probesize": "32", "analyzeduration": "1", "fpsprobesize": "0"}


def publish(pipe: io.FileIO) -> None:
    url = pipe.readline().decode().strip()
    options = dict(_SERVER_OPTIONS)
    # PyAV's own TLS library may look for the trusted certificates in another system's place.
    if certificates := ssl.get_default_verify_paths().cafile:
        options["ca_file"] = certificates
    with (
        av.open(pipe, "r", "flv", container_options=_START_AT_ONCE) as video,
        av.open(url, "w", "flv", container_options=options) as server,
    ):
        stream = server.add_stream_from_template(video.streams.video[0], opaque=True)
        for packet in video.demux():
            if packet.size:
                packet.stream = stream
                server.mux(packet)


if __name__ == "__main__":
    try:
        publish(io.FileIO(sys.stdin.fileno()))
    except av.FFmpegError as error:
        print(error.strerror)

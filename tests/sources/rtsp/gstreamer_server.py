"""GStreamer's RTSP server on loopback, for the system's Python.

Arguments: PORT AUTH PASSWORD VIDEO.mkv [CERTIFICATE_AND_KEY.pem]

It prints its port, and then a line for each thing that a client does.
"""

import sys

import gi

gi.require_versions({"Gst": "1.0", "GstRtsp": "1.0", "GstRtspServer": "1.0"})
from gi.repository import Gio, GLib, Gst, GstRtsp, GstRtspServer  # noqa: E402

port, scheme, password, video, *certificate = sys.argv[1:]
RECORDING = f"filesrc location={video} ! matroskademux ! h264parse ! rtph264pay name=pay0"
CAMERA = (
    "audiotestsrc is-live=true ! alawenc ! rtppcmapay name=pay0"
    " videotestsrc is-live=true ! video/x-raw,format=I420,width=64,height=48,framerate=15/1"
    " ! x264enc tune=zerolatency threads=1 key-int-max=5 ! rtph264pay name=pay1"
)
MOUNTS = {"/recording": RECORDING, "/camera": CAMERA, "/tcp-only": CAMERA, "/avpf": CAMERA}
MOUNTS["/resending"] = f"{RECORDING} mtu=300 pt=96"


def say(*words):
    print(*words, flush=True)


def on_client(server, client):
    client.connect("new-session", lambda _, session: session.set_timeout(3))
    client.connect("get-parameter-request", lambda *_: say("keep-alive"))
    client.connect("teardown-request", lambda *_: say("teardown"))
    client.connect("play-request", on_play)


def on_play(client, context):
    stream = context.media.get_stream(context.media.n_streams() - 1)
    transport = context.sessmedia.get_transport(stream.get_index()).get_transport()
    say("play", "tcp" if transport.lower_transport == GstRtsp.RTSPLowerTrans.TCP else "udp")
    stream.get_rtpsession().connect("on-ssrc-active", on_rtcp)
    stream.get_rtpsession().connect("on-feedback-rtcp", lambda _, kind, *__: say("feedback", kind))


def on_rtcp(session, source):
    stats = source.get_property("stats")
    if stats.get_value("have-rb"):
        say("report lost", stats.get_value("rb-packetslost"))


def authentication():
    auth, token = GstRtspServer.RTSPAuth(), GstRtspServer.RTSPToken()
    token.set_string("media.factory.role", "user")
    auth.set_supported_methods(getattr(GstRtsp.RTSPAuthMethod, scheme.upper()))
    auth.add_basic(GstRtspServer.RTSPAuth.make_basic("admin", password), token)
    auth.add_digest("admin", password, token)
    return auth


Gst.init(None)
server = GstRtspServer.RTSPServer(address="127.0.0.1", service=port)
if scheme != "none":
    server.set_auth(authentication())
if certificate:
    server.get_auth().set_tls_certificate(Gio.TlsCertificate.new_from_file(certificate[0]))
for path, pipeline in MOUNTS.items():
    factory = GstRtspServer.RTSPMediaFactory()
    factory.set_launch(f"( {pipeline} )")
    if path == "/tcp-only":
        factory.set_protocols(GstRtsp.RTSPLowerTrans.TCP)
    if path == "/resending":
        factory.set_retransmission_time(2 * Gst.SECOND)
    if path in ("/avpf", "/resending"):
        factory.set_profiles(GstRtsp.RTSPProfile.AVPF)
    role = "user, media.factory.access=true, media.factory.construct=true"
    factory.add_role_from_structure(Gst.Structure.new_from_string(role))
    server.get_mount_points().add_factory(path, factory)
server.connect("client-connected", on_client)
server.attach(None)
say(server.get_bound_port())
GLib.MainLoop().run()

"""Receive Chromium through 3% loss, and print what came as JSON.

Run it only in a network namespace of its own: it changes the firewall.
"""

import json
import socket
import subprocess
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

from tests.commands import eventually, listening, port_of
from tests.sources.webrtc.browser import chromium

CODECS = ("H264", "VP8", "VP9", "AV1")
FRAMES, LOSSES = 90, 4
TOKEN = "a-token"
# Feedback and connectivity checks are smaller than this.
LOSS = """table ip loss { chain input { type filter hook input priority 0;
    udp length > 300 numgen inc mod 33 == 32 drop; }; }"""
SMALL_CAMERA = "Object.assign(CAMERA.video, { width: 640, height: 360 });"
FRAMES_SENT = """
    const report = await session.connection.getStats();
    return [...report.values()].find(entry => entry.type === "outbound-rtp").framesSent;"""
ANSWER = """
    const camera = await navigator.mediaDevices.getUserMedia({ video: true });
    const connection = new RTCPeerConnection({ iceServers: [] });
    session = { camera, connection };
    await connection.setRemoteDescription({ type: "offer", sdp: %s });
    connection.addTrack(camera.getVideoTracks()[0]);
    await connection.setLocalDescription();
    while (!connection.localDescription.sdp.includes("a=candidate")) await new Promise(setTimeout);
    return connection.localDescription.sdp;"""


def watch(stream, browser):
    """Until enough has been lost. Then the camera stops, so that both ends can count frames."""
    frames = []
    reader = threading.Thread(target=lambda: [frames.append(frame.stats) for frame in stream])
    reader.start()
    eventually(lambda: len(frames) >= FRAMES and sum(s.packets_recovered for s in frames) >= LOSSES)
    browser.run("await session.connection.getSenders()[0].replaceTrack(null);")
    time.sleep(1)
    sent, codec = browser.run(FRAMES_SENT), stream._session.codec
    stream.close()
    reader.join()
    return {"codec": codec, "sent": sent, "frames": [dict(stats) for stats in frames]}


def publish(browser, codec):
    """Through the endpoint's own page."""
    with listening("whip://127.0.0.1:0", early=None) as stream:
        browser.visit(f"http://127.0.0.1:{port_of(stream)}/")
        browser.run(
            f"{SMALL_CAMERA} element('codec').value = 'video/{codec}'; element('toggle').click();"
        )
        return watch(stream, browser)


def serve_whep(browser):
    requests = []

    class Signalling(BaseHTTPRequestHandler):
        def do_POST(self):
            offer = self.rfile.read(int(self.headers["Content-Length"])).decode()
            if self.path == "/whep":
                self.reply(307, Location="/moved")
            else:
                answer = browser.run(ANSWER % json.dumps(offer))
                self.reply(201, answer.encode(), Location="/session")

        def do_DELETE(self):
            self.reply(200)

        def reply(self, status, body=b"", **headers):
            requests.append([self.command, self.path, self.headers["Authorization"]])
            self.send_response(status)
            for name, value in {"Content-Length": len(body), **headers}.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

    server = HTTPServer(("127.0.0.1", 0), Signalling)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with listening(
        f"http://127.0.0.1:{server.server_port}/whep", token=TOKEN, early=None
    ) as stream:
        call = watch(stream, browser)
    return call | {"requests": requests}


def main():
    assert [name for _, name in socket.if_nameindex() if name.startswith(("e", "w"))] == []
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    subprocess.run(["nft", "-f", "-"], input=LOSS, text=True, check=True)
    with chromium() as browser:
        calls = {codec: publish(browser, codec) for codec in CODECS}
        print(json.dumps(calls | {"WHEP": serve_whep(browser)}))


if __name__ == "__main__":
    main()

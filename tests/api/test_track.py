"""`repaired_track`, between two of aiortc's connections on loopback."""

import asyncio

import av
from aiortc import RTCConfiguration, RTCPeerConnection, VideoStreamTrack

import livedec
from livedec.lab.scoring.metrics import psnr
from tests.support import planes_of, scene_frames


class StillCamera(VideoStreamTrack):
    async def recv(self):
        frame = scene_frames()[0]
        frame.pts, frame.time_base = await self.next_timestamp()
        return frame


async def call(frames):
    sender, receiver = (RTCPeerConnection(RTCConfiguration(iceServers=[])) for _ in range(2))
    try:
        sender.addTrack(StillCamera())
        await sender.setLocalDescription(await sender.createOffer())
        await receiver.setRemoteDescription(sender.localDescription)
        track = livedec.repaired_track(receiver.getReceivers()[0], "copy")
        await receiver.setLocalDescription(await receiver.createAnswer())
        await sender.setRemoteDescription(receiver.localDescription)
        return [await track.recv() for _ in range(frames)]
    finally:
        await sender.close()
        await receiver.close()


def test_it_gives_the_senders_frames(monkeypatch):
    monkeypatch.setattr("aioice.ice.get_host_addresses", lambda *_, **__: ["127.0.0.1"])
    frames = asyncio.run(asyncio.wait_for(call(10), 120))
    assert all(isinstance(frame, av.VideoFrame) for frame in frames)
    assert [frame.pts for frame in frames] == sorted({frame.pts for frame in frames})
    assert psnr(planes_of(frames[-1])[0], planes_of(scene_frames()[0])[0]) > 30

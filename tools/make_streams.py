"""Make the sample captures in streams/ from the generated scene: python tools/make_streams.py"""

import argparse
from pathlib import Path

from livedec.lab.demo.scene import scene
from livedec.lab.scoring.lossy_stream import Reception
from livedec.lab.sender.encode import Encoding, encode
from livedec.lab.sender.network import Network
from livedec.lab.sender.packetize import Packing, packetize
from livedec.sinks.pcap import PcapWriter

SAMPLES = {
    "h264_lossy": (Encoding(), Packing(), Network(loss=0.03, seed=1)),
    "h264_camera_wifi": (
        Encoding(slices=1),
        Packing(),
        Network(loss=0.04, burst=3, reorder=0.02, duplicate=0.01, jitter_ms=8, seed=1),
    ),
    "hevc_lossy": (Encoding("hevc", bitrate=700_000), Packing(), Network(loss=0.02, seed=1)),
    "mpeg2_ts_lossy": (
        Encoding("mpeg2", bitrate=1_500_000, keyint=12, bframes=2),
        Packing(transport_stream=True),
        Network(loss=0.02, seed=1),
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=Path(__file__).parents[1] / "streams")
    folder = parser.parse_args().folder
    folder.mkdir(exist_ok=True)
    clip = scene(frames=60)
    for name, (encoding, packing, network) in SAMPLES.items():
        sent = list(packetize(encode(clip, encoding), packing))
        with PcapWriter(folder / f"{name}.pcap") as capture:
            for datagram in Reception.over(network, clip, encoding.codec, sent).datagrams:
                capture.write(datagram)


if __name__ == "__main__":
    main()

"""AV1: the Alliance for Open Media's bitstream and RTP specifications."""

"""What a receiver tells the sender: reports, and requests for packets, key frames and a bitrate.

Everything here returns datagrams as data. Where they go, and how many may, is up to the source.
"""

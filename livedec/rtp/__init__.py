"""The front end for RTP: from datagrams to access units. No I/O and no clock.

`receiver` chains the stages, each of which returns values:

    packet -> select -> recover -> arrivals -> reorder -> unpack (depacketise and assemble)
"""

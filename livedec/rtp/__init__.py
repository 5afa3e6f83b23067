"""The front end for RTP: from datagrams to access units. No I/O and no clock.

`receiver` chains the stages, each of which returns values:

    packet -> select -> recovery -> arrivals -> reorder -> unpack (depacketise and assemble)

`feedback` watches the reorder buffer's gaps, and writes the RTCP that asks for them.
"""

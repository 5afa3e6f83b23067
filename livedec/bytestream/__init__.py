"""From raw bitstreams and transport streams to access units. No I/O and no clock.

The assembler here also serves RTP.
"""

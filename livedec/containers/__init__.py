"""The front end for PyAV's packets, which come from MP4, Matroska, FLV and other containers.

A container frames and times each picture, but counts nothing. So it does not show what was lost
before the recording was made, and the decoder has to find that.
"""

"""Get a stream's missing packets back out of the packets that are sent beside it.

Each way of doing so is a `Scheme` in a module of its own, and `schemes.Recovery` tries them all.
"""

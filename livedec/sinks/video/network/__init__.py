"""Encoded video sent over the network."""

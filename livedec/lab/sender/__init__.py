"""Encode, packetise, damage and send a video."""

"""WebRTC: aioice and aiortc make the connection, and livedec takes its decrypted packets."""

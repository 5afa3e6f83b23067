"""SRTP (RFC 3711) keyed by an SDP's "a=crypto" (RFC 4568). libsrtp does all the cryptography."""

"""TLS for rtsps:// URLs."""

import os
import socket
import ssl

from livedec.errors import LivedecError
from livedec.sources.options import Location
from livedec.sources.rtsp.errors import RtspError


def make_context(verify: bool | Location) -> ssl.SSLContext:
    """True trusts the system's authorities, a path only those in that file, and False anyone."""
    if isinstance(verify, bool):
        context = ssl.create_default_context()
        if not verify:
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        return context
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    # The file may hold the camera's own certificate, whoever signed that.
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    try:
        context.load_verify_locations(verify)
    except ssl.SSLError:
        raise LivedecError(f"{os.fspath(verify)} holds no certificate in PEM form") from None
    except OSError as error:
        raise LivedecError(f"{os.fspath(verify)}: {error.strerror}") from None
    return context


def shake_hands(context: ssl.SSLContext, sock: socket.socket, host: str) -> ssl.SSLSocket:
    try:
        return context.wrap_socket(sock, server_hostname=host)
    except ssl.SSLCertVerificationError as error:
        raise RtspError(explain_distrust(error)) from None
    except (ssl.SSLError, TimeoutError, ConnectionError) as error:
        cause = (getattr(error, "reason", None) or "no answer").lower().replace("_", " ")
        raise RtspError(f"TLS failed ({cause}); is this port for rtsp:// instead?") from None


def explain_distrust(error: ssl.SSLCertVerificationError) -> str:
    return (
        f"the server's certificate is not trusted ({error.verify_message.rstrip('.')});"
        " pass it with --ca-file, or skip the check with --insecure (verify= in Python)"
    )

"""Decrypt the SRTP in a capture, with keys from the user's SDP or from captured ones."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

from livedec.errors import LivedecError, Warnings
from livedec.sources.sdp import Media
from livedec.sources.signatures import is_rtp
from livedec.sources.source import Datagram
from livedec.sources.srtp.cipher import Cipher, ssrc_of
from livedec.sources.srtp.keys import MAX_KEYS, MasterKey, keys_of

MAX_ENCRYPTED_STREAMS = 4096  # SSRCs that are remembered to be encrypted

Item = TypeVar("Item")


class CaptureDecryption:
    """A capture may mix plain and encrypted streams, or be decrypted and still hold its SDP.

    So a stream counts as encrypted once one of its packets has authenticated. Its other packets
    must then authenticate too, or are lost; those of any other stream pass as they are.
    """

    def __init__(self, keys: Sequence[MasterKey] = ()) -> None:
        self._given_keys = tuple(keys)
        self._encrypted_ssrcs: set[bytes] = set()  # kept from the survey for the second reading
        self._warnings = Warnings()

    def apply(self, items: Iterable[Item]) -> Iterator[Item | Datagram]:
        """One reading of the file, from its start. An item with `media` is a captured SDP."""
        keys: tuple[MasterKey, ...] = ()
        cipher: Cipher | None = None
        if self._given_keys:
            keys, cipher = self._given_keys, self._new_cipher(self._given_keys)
        for item in items:
            if not isinstance(item, Datagram):
                captured = self._keys_in(getattr(item, "media", ()))
                if new_keys := tuple(key for key in captured if key not in keys):
                    keys = (*self._given_keys, *new_keys, *keys[len(self._given_keys) :])[:MAX_KEYS]
                    cipher = self._with_keys(cipher, keys)
                yield item
            elif cipher is None or not is_rtp(item.payload):
                yield item
            elif plain := cipher.decrypt(item.payload):
                if len(self._encrypted_ssrcs) < MAX_ENCRYPTED_STREAMS:
                    self._encrypted_ssrcs.add(ssrc_of(plain))
                yield item._replace(payload=plain)
            elif type(item) is not Datagram or ssrc_of(item.payload) not in self._encrypted_ssrcs:
                yield item

    def _keys_in(self, media: Sequence[Media]) -> tuple[MasterKey, ...]:
        try:
            return keys_of(media)
        except LivedecError as error:
            self._warnings.once("in the capture, %s", error)
            return ()

    def _with_keys(self, cipher: Cipher | None, keys: Sequence[MasterKey]) -> Cipher | None:
        if cipher is None:
            return self._new_cipher(keys)
        cipher.set_keys(keys)
        return cipher

    def _new_cipher(self, keys: Sequence[MasterKey]) -> Cipher | None:
        try:
            return Cipher(keys, warns=False)
        except LivedecError as error:  # the packets may have been decrypted already
            self._warnings.once("%s", error)
            return None

"""The parameter sets that have arrived, and those that the decoder has yet to be given."""

from collections.abc import Mapping

from livedec.media.forkable import Forkable

MAX_PARAMETER_SET_BYTES = 4096

#: A set's kind and its number. Kinds are numbered in the order in which the decoder needs them.
Key = tuple[int, int]
Sets = Mapping[Key, bytes]


def in_decoding_order(sets: Sets) -> tuple[bytes, ...]:
    return tuple(sets[key] for key in sorted(sets))


class ParameterSets(Forkable):
    """They are taken out of the stream, and sent with the next picture that is really decoded."""

    def __init__(self) -> None:
        self.as_arrived: dict[Key, bytes] = {}
        #: The same, except where a codec rewrites a set for FFmpeg.
        self.for_decoder: dict[Key, bytes] = {}
        self._unsent: dict[Key, bytes] = {}

    def store(self, key: Key, unit: bytes, rewritten: bytes | None = None) -> None:
        if self.as_arrived.get(key) != unit:
            # The decoder forgets whatever depended on the set that this one replaces.
            kind = key[0]
            self._unsent |= {other: v for other, v in self.for_decoder.items() if other[0] > kind}
        self.as_arrived[key] = unit
        self.for_decoder[key] = self._unsent[key] = rewritten or unit

    def send_all_again(self) -> None:
        self._unsent |= self.for_decoder

    def take_unsent(self) -> Sets:
        unsent, self._unsent = self._unsent, {}
        return unsent

    def put_back(self, sets: Sets) -> None:
        """Their picture is not decoded after all. Sets that have come since take precedence."""
        self._unsent = {**sets, **self._unsent}

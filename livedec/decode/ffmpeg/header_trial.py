"""Choose among guesses at a lost header: with a wrong one, the slices break the syntax."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property

import av

from livedec.codecs.planning.decoding import Decoding
from livedec.codecs.planning.plan import HeaderGuess
from livedec.decode.ffmpeg.context import make_packet, open_decoder
from livedec.media.access_unit import AccessUnit

_REFERENCES = 2
#: Fail at the first bad slice, and draw at an eighth of the size, since only the syntax matters.
_OPTIONS = {"err_detect": "explode+bitstream+buffer+aggressive", "lowres": "3"}


class HeaderTrial:
    def __init__(self, decoding: Decoding) -> None:
        self._decoding = decoding

    @cached_property
    def _context(self) -> av.VideoCodecContext:
        decoding = self._decoding
        options = {**decoding.options, **decoding.no_concealment_options, **_OPTIONS}
        return open_decoder(decoding.ffmpeg_name, options)

    def choose(self, guesses: Iterable[HeaderGuess]) -> AccessUnit | None:
        """The access unit of the first guess that decodes with no error."""
        for index, guess in enumerate(guesses):
            if index == 0:
                self._context.flush_buffers()
                for _ in range(_REFERENCES):
                    self._decodes(guess.primer)
            if self._decodes(guess.trial):
                return guess.access_unit
        return None

    def _decodes(self, units: Iterable[bytes]) -> bool:
        with suppress(av.FFmpegError):
            return bool(self._context.decode(make_packet(self._decoding.join_units(units))))
        return False

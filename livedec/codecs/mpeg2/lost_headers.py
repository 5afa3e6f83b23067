"""Guess the header of a picture whose slices arrived without it.

One packet holds the header, and no slice can be read without that. But most encoders repeat one
pattern of pictures in every group. If B 3 and B 4 were followed by P 8 in the last group, then the
slices after B 3 and B 4 are those of P 8. Only the range of the vectors changes with the scene, so
each likely range is offered, for a trial decode to choose from.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, product
from typing import NamedTuple

from livedec.codecs.mpeg2 import headers
from livedec.codecs.mpeg2.headers import INTRA, B, FCodes, P, PictureHeader
from livedec.codecs.mpeg2.syntax import EXTENSION, PICTURE, SLICES
from livedec.codecs.planning.layout import Layout
from livedec.codecs.planning.parameter_sets import ParameterSets, in_decoding_order
from livedec.codecs.planning.plan import HeaderGuess
from livedec.media.access_unit import AccessUnit
from livedec.media.annexb import START_CODE
from livedec.media.bits import BadSyntaxError
from livedec.media.forkable import Forkable

_CONTEXT_PICTURES = 2  # that name a place in the pattern
_LEAST_STREAK = 6  # pictures in a row that kept to the pattern, before it is trusted
_MAX_PLACES = 256  # remembered
_MAX_LOST_PACKETS = 16  # a longer loss may have taken whole pictures too
_RECENT_F_CODES = 4  # remembered for each kind of picture
_UNUSED = 15  # the f_code of a direction that a picture does not predict from
_USUAL_F_CODES: dict[int, list[FCodes]] = {
    INTRA: [],
    P: [(code, code, _UNUSED, _UNUSED) for code in range(1, 8)],
    B: [(past, past, future, future) for past, future in product(range(1, 5), repeat=2)],
}


class _Entry(NamedTuple):
    """All of a header that the pattern must foretell. No trial would notice a wrong scan order."""

    kind: int
    temporal_reference: int
    extension: bytes  # with every f_code unused


class LostHeaders(Forkable):
    def __init__(self) -> None:
        self._latest: tuple[_Entry, ...] = ()  # in decoding order
        self._successors: dict[tuple[_Entry, ...], _Entry] = {}
        self._streak = 0
        self._f_codes: dict[int, tuple[FCodes, ...]] = {}  # by kind, the latest first

    def learn(self, header: PictureHeader) -> None:
        """Take each picture's header, in decoding order."""
        if header.extension is None or header.parity is not None:
            self._streak = 0  # MPEG-1 and fields are not guessed
            return
        entry, f_codes = _entry(header), headers.read_f_codes(header.extension)
        if expected := self._successors.get(self._latest):
            self._streak = self._streak + 1 if entry == expected else 0
        elif len(self._successors) >= _MAX_PLACES:
            self._successors = {}
        self._successors[self._latest] = entry
        self._latest = (*self._latest, entry)[-_CONTEXT_PICTURES:]
        others = (known for known in self._f_codes.get(header.kind, ()) if known != f_codes)
        self._f_codes[header.kind] = (f_codes, *others)[:_RECENT_F_CODES]

    def guesses(
        self, access_unit: AccessUnit, layout: Layout, sets: ParameterSets
    ) -> Iterator[HeaderGuess]:
        """For the first slices that lack their header; the likeliest first."""
        reception, units = access_unit.reception, access_unit.units
        lost_packets = reception.packets_lost + reception.packets_lost_before
        if self._streak < _LEAST_STREAK or lost_packets > _MAX_LOST_PACKETS:
            return
        orphans = _orphans(units)
        entry = self._expected_after(units[: orphans.start], layout) if orphans else None
        if entry is None or not (whole_slices := _whole_slices(access_unit, orphans)):
            return
        blank = PictureHeader(layout, 0, INTRA, None, entry.extension)
        sequence = in_decoding_order(sets.as_arrived)
        primer = (*sequence, *headers.long_enough(headers.write_stand_in(blank), layout))
        for f_codes in dict.fromkeys((*self._f_codes[entry.kind], *_USUAL_F_CODES[entry.kind])):
            header = PictureHeader(layout, entry.temporal_reference, entry.kind)
            guess = headers.write_picture(header), headers.with_f_codes(entry.extension, f_codes)
            trial = headers.long_enough((*guess, *whole_slices), layout)
            yield HeaderGuess(primer, trial, _inserted(access_unit, orphans.start, guess))

    def _expected_after(self, units: Sequence[bytes], layout: Layout) -> _Entry | None:
        """The units may hold pictures that have not been learnt yet."""
        latest = deque(self._latest, _CONTEXT_PICTURES)
        try:
            for unit, following in pairwise(units):
                if unit[:1] == bytes([PICTURE]) and following[:1] == bytes([EXTENSION]):
                    header = headers.read_picture(unit, layout)
                    latest.append(_entry(headers.with_coding_extension(header, following)))
        except BadSyntaxError:
            return None
        return self._successors.get(tuple(latest))


def _entry(header: PictureHeader) -> _Entry:
    assert header.extension is not None
    extension = headers.with_f_codes(header.extension, (_UNUSED,) * 4)
    return _Entry(header.kind, header.temporal_reference, extension)


def _orphans(units: Sequence[bytes]) -> range:
    """The first run of slices with no header. Row 3 after row 20 begins another picture."""
    first: int | None = None
    last_row = SLICES.stop  # so that a slice before any header goes back too
    for index, unit in enumerate(units):
        is_slice = bool(unit) and unit[0] in SLICES
        if first is not None and (not is_slice or unit[0] < last_row):
            return range(first, index)
        if is_slice:
            if unit[0] < last_row:
                first = index
            last_row = unit[0]  # of the unit's first slice: the last of a run is a unit of its own
        elif unit[:1] == bytes([PICTURE]):
            last_row = 0
    return range(0) if first is None else range(first, len(units))


def _whole_slices(access_unit: AccessUnit, among: range) -> list[bytes]:
    """Those that the next row follows with no loss in between."""
    whole: list[bytes] = []
    previous = b""
    for index in among:
        if index in access_unit.gaps:
            previous = b""
        for part in filter(None, access_unit.units[index].split(START_CODE)):
            if previous and part[0] == previous[0] + 1:
                whole.append(previous)
            previous = part
    # FFmpeg finds the end of a slice by the zeros of the next start code.
    return [*whole[:-1], whole[-1] + bytes(len(START_CODE))] if whole else []


def _inserted(access_unit: AccessUnit, at: int, units: tuple[bytes, ...]) -> AccessUnit:
    """The gap that took them stays before them."""
    count, old = len(units), access_unit.units
    return replace(
        access_unit,
        units=(*old[:at], *units, *old[at:]),
        gaps={index + count * (index > at): lost for index, lost in access_unit.gaps.items()},
        cut_units=frozenset(index + count * (index >= at) for index in access_unit.cut_units),
    )

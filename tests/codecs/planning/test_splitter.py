"""Splitting and field pairing, in a toy codec: b"A2" is picture A's slice at position 2."""

from typing import NamedTuple

import pytest

from livedec.codecs.planning.fields import FieldPairing
from livedec.codecs.planning.header_reader import HeaderReader, OtherUnit
from livedec.codecs.planning.plan import END, Hole
from livedec.codecs.planning.received import Leftovers
from livedec.codecs.planning.splitter import Splitter
from livedec.errors import Warnings
from livedec.media.access_unit import AccessUnit, Reception
from livedec.media.bits import BadSyntaxError


class Header(NamedTuple):
    identity: tuple
    start: int
    parity: int | None


class ToyReader(HeaderReader):
    """A third letter, t or b, makes a slice part of a field. Units in lower case are no slices."""

    def forget_sequences(self):
        pass

    def is_slice(self, unit):
        return unit[:1].isupper()

    def read_other(self, unit):
        self.parameter_sets.store((0, 0), unit)
        return OtherUnit.REMOVED

    def read_slice(self, unit, previous):
        if not unit[1:2].isdigit():
            raise BadSyntaxError("no position")
        parity = {b"t": 0, b"b": 1}.get(unit[2:])
        return Header((unit[:1], parity), int(unit[1:2]), parity)

    def are_one_frame(self, first_field, second_field):
        return first_field.identity[0] == second_field.identity[0]

    def second_field_stand_in(self, first_field):
        return [b"made-up"]


def access_unit(text, **fields):
    """ "|" is a loss, and "~" after a unit cuts it short."""
    units, gaps, cut = [], {}, set()
    for word in text.split():
        if word == "|":
            gaps[len(units)] = 1
        else:
            cut |= {len(units)} if word.endswith("~") else set()
            units.append(word.rstrip("~").encode())
    return AccessUnit("toy", tuple(units), gaps=gaps, cut_units=frozenset(cut), **fields)


def parts():
    reader, leftovers = ToyReader(), Leftovers()
    return Splitter(reader, leftovers, Warnings()), FieldPairing(reader, leftovers), leftovers


HOLES = {
    "whole": ("A0 A2 A4", [[]]),
    "a slice in the middle": ("A0 | A4", [[Hole(0, 4)]]),
    "the first slice": ("| A2 A4", [[Hole(0, 2, certain=True)]]),
    "the last slice": ("A0 A2 |", [[Hole(2, END)]]),
    "a cut slice": ("A0 A2~ | A6", [[Hole(2, 6, cut=True)]]),
    "an unreadable slice after a loss": ("A0 | A? A4", [[Hole(0, 4)]]),
    "two pictures joined": ("A0 | B4", [[Hole(0, END)], [Hole(0, 4, certain=True)]]),
    "two pictures with equal headers": ("A0 A4 | A2", [[Hole(4, END)], [Hole(0, 2, False, True)]]),
}


@pytest.mark.parametrize(("text", "holes"), HOLES.values(), ids=HOLES)
def test_holes(text, holes):
    assert [list(picture.holes) for picture in parts()[0].split(access_unit(text))] == holes


def test_what_an_unreadable_picture_leaves_goes_to_the_next():
    splitter, _, leftovers = parts()
    assert splitter.split(access_unit("sps | A?", timestamp=7, reception=Reception(2))) == []
    (picture,) = splitter.split(access_unit("B0"))
    assert (picture.lead.max_lost_pictures, picture.parameter_sets) == (2, {(0, 0): b"sps"})
    assert [(lost.timestamp, lost.reception.packets) for lost in leftovers.unreadable] == [(7, 2)]


FRAMES = {
    "frames": (["A0", "B0"], ["A0", "B0"]),
    "a pair": (["A0t", "A0b"], ["A0t A0b"]),
    "a lone field, as sent": (["A0t", "B0"], ["A0t", "B0"]),
    "a lost second field": (["A0t", "| B0t", "B0b"], ["A0t made-up", "B0t B0b"]),
    "a lost first field": (["A0t", "A0b", "| B0b", "C0"], ["A0t A0b", "C0"]),
    "a first field at the end": (["A0t"], ["A0t"]),
}


@pytest.mark.parametrize(("sent", "expected"), FRAMES.values(), ids=FRAMES)
def test_field_pairing(sent, expected):
    splitter, fields, _ = parts()
    pictures = (picture for text in sent for picture in splitter.split(access_unit(text)))
    frames = [frame for picture in pictures for frame in fields.add(picture)] + fields.flush()
    assert [b" ".join(frame.units).decode() for frame in frames] == expected

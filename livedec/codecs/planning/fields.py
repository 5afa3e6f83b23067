"""Join the two fields of an interlaced frame, which are decoded and repaired as one picture."""

from dataclasses import replace
from typing import Generic

from livedec.codecs.planning.header_reader import Header, HeaderReader
from livedec.codecs.planning.parameter_sets import in_decoding_order
from livedec.codecs.planning.plan import END, Hole
from livedec.codecs.planning.received import Leftovers, ReceivedPicture
from livedec.errors import log
from livedec.media.forkable import Forkable


class FieldPairing(Forkable, Generic[Header]):
    def __init__(self, reader: HeaderReader[Header], leftovers: Leftovers) -> None:
        self._reader, self._leftovers = reader, leftovers
        self._first_field: ReceivedPicture[Header] | None = None  # waiting for its second
        self._usual_first_parity = 0

    def add(self, picture: ReceivedPicture[Header]) -> list[ReceivedPicture[Header]]:
        """The frames that are now complete, or known never to be."""
        first, self._first_field = self._first_field, None
        frames = []
        if first is not None:
            if self._reader.are_one_frame(first.header, picture.header):
                self._usual_first_parity = first.header.parity or 0
                return [_joined(first, picture)]
            after_loss = picture.lead.max_lost_pictures > 0 or picture.reception.packets_lost > 0
            frames.append(self._with_stand_in(first) if after_loss or first.holes else first)
        if picture.header.parity is None:
            frames.append(picture)
        elif self._lost_its_first_field(picture):
            self._drop(picture)
        else:
            self._first_field = replace(picture, first_field_is_damaged=bool(picture.holes))
        return frames

    def flush(self) -> list[ReceivedPicture[Header]]:
        first, self._first_field = self._first_field, None
        return [] if first is None else [first]

    def _lost_its_first_field(self, field: ReceivedPicture[Header]) -> bool:
        """In a stream that sends top fields first: a bottom field just after a loss."""
        follows_loss = field.losses_are_known and field.lead.max_lost_pictures > 0
        return follows_loss and field.header.parity != self._usual_first_parity

    def _drop(self, second_field: ReceivedPicture[Header]) -> None:
        """A second field is of no use without the first, which it is predicted from."""
        log.debug("timestamp %s: a second field without its first", second_field.timestamp)
        self._leftovers.max_lost_pictures = second_field.lead.max_lost_pictures + 1
        self._leftovers.add_packets(second_field.reception)
        self._reader.parameter_sets.put_back(second_field.parameter_sets)

    def _with_stand_in(self, first: ReceivedPicture[Header]) -> ReceivedPicture[Header]:
        return replace(
            first,
            units=(*first.units, *self._reader.second_field_stand_in(first.header)),
            holes=(*first.holes, Hole(0, END, certain=True)),
        )


def _joined(
    first: ReceivedPicture[Header], second: ReceivedPicture[Header]
) -> ReceivedPicture[Header]:
    return replace(
        first,
        units=(*first.units, *in_decoding_order(second.parameter_sets), *second.units),
        holes=first.holes + second.holes,
        reception=first.reception.plus(second.reception),
        second_field=second.header,
    )

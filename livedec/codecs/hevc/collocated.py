"""Keep lost motion out of temporal vector prediction (8.5.3.2.8).

Where a picture was not decoded, the decoder's store of its motion still holds that of some much
older picture, and no repair of pixels reaches it. The next picture would predict its vectors from
that. So its slices are pointed at another reference, whose motion is real and nearly as recent.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from livedec.codecs.hevc.parameters import MAX_REFERENCES, Pps, Sps
from livedec.codecs.hevc.slices import P, Slice, read_slice
from livedec.codecs.hevc.syntax import SLICE_TYPES, is_base_layer
from livedec.codecs.planning.job import END, Job
from livedec.media.bits import BadSyntaxError, BitReader, BitWriter, escape, unescape

_HEADER_BYTES = 1024  # entry points included
_MOSTLY_LOST = 0.9  # under less loss, a slice gains more from the motion that did arrive


class _Reference(NamedTuple):
    job: Job
    is_key: bool

    def lost_share(self, blocks: np.ndarray | slice = np.s_[:]) -> float:
        return 1.0 if self.job.lost_blocks is None else float(self.job.lost_blocks[blocks].mean())


class _Fields(NamedTuple):
    """What a P slice's header says of its collocated picture, and at which bits."""

    references: int
    collocated: int  # its index among the references
    index_bits: tuple[int, int]
    end: int  # where the header's padding begins


class CollocatedPictures:
    def __init__(self, all_sps: Mapping[int, Sps], all_pps: Mapping[int, Pps]) -> None:
        self._sets = all_sps, all_pps
        self._held: dict[int, _Reference] = {}

    def add(self, job: Job, header: Slice, kept: Collection[int]) -> None:
        """Note the next picture in decoding order, and the orders that the decoder still holds."""
        self._held = {
            order: held
            for order, held in self._held.items()
            if order in kept and held.job.layout == job.layout
        }
        self._held[job.order] = _Reference(job, header.is_random_access)

    def avoid_loss(self, job: Job, header: Slice) -> None:
        """Rewrite those of the job's slices that would read lost motion."""
        earlier = [job.order + at for at, used in header.references if used and at < 0]
        references = [self._held[order] for order in earlier if order in self._held]
        if len(references) < len(earlier) or not any(held.lost_share() for held in references):
            return
        slices: list[tuple[int, Slice]] = []
        for index, unit in enumerate(job.units):
            if unit[0] >> 1 in SLICE_TYPES and is_base_layer(unit):
                with suppress(BadSyntaxError):
                    slices.append((index, read_slice(unit, *self._sets, None)))
        scan, starts = job.scan(), [part.start for _, part in slices] + [END]
        for (index, part), end in zip(slices, starts[1:], strict=True):
            blocks = (scan >= part.start) & (scan < end)
            if part.kind == P and part.sps == header.sps and blocks.any():
                with suppress(BadSyntaxError):
                    job.units[index] = _redirected(job.units[index], part, references, blocks)


def _redirected(
    unit: bytes, header: Slice, references: list[_Reference], blocks: np.ndarray
) -> bytes:
    data = unescape(unit)
    reader = BitReader(data[:_HEADER_BYTES])
    fields = _read_fields(reader, header)
    if fields is None or fields.collocated >= len(references):
        return unit
    collocated, choice = references[fields.collocated], None
    if collocated.is_key:
        # A key picture has no motion, so without temporal prediction the vectors are exact.
        if not collocated.lost_share():
            return unit
    else:
        choice = next(
            (
                index
                for index, held in enumerate(references[: fields.references])
                if not held.is_key and held.lost_share(blocks) < _MOSTLY_LOST
            ),
            None,
        )
        if choice is None or collocated.lost_share(blocks) < _MOSTLY_LOST:
            return unit
    writer = BitWriter()
    writer.bits(*reader.span(0, header.read_bits))
    writer.bits(choice is not None, 1)
    writer.bits(*reader.span(header.read_bits + 1, fields.index_bits[0]))
    if choice is not None:
        writer.unsigned(choice)
    writer.bits(*reader.span(fields.index_bits[1], fields.end + 1))
    return escape(writer.raw() + data[fields.end // 8 + 1 :])


def _read_fields(reader: BitReader, header: Slice) -> _Fields | None:
    """The rest of a P slice's header (7.3.6.1). None if it does not predict vectors in time."""
    sps, tools = header.sps, header.pps.slice_tools
    reader.bits(header.read_bits)
    if tools is None or header.is_idr or not (sps.predicts_vectors and reader.flag()):
        return None
    is_filtered = bool(reader.bits(sps.has_sao * (1 + sps.has_chroma)))
    references = reader.unsigned(MAX_REFERENCES) + 1 if reader.flag() else tools.references
    reader.bits(tools.cabac_init)
    start = reader.position
    index = reader.unsigned(references - 1) if references > 1 else 0
    index_bits = start, reader.position
    if tools.weighted:
        reader.skip_codes(1 + sps.has_chroma)
        luma, chroma = reader.bits(references), reader.bits(references * sps.has_chroma)
        reader.skip_codes(2 * luma.bit_count() + 4 * chroma.bit_count())
    reader.skip_codes(2 + 2 * tools.chroma_offsets)
    deblocks = tools.deblocks
    if tools.deblocking_override and reader.flag():
        deblocks = not reader.flag()
        reader.skip_codes(2 * deblocks)
    reader.bits(tools.filters_across_slices and (is_filtered or deblocks))
    if tools.entry_points and (count := reader.unsigned()):
        reader.bits(count * (reader.unsigned(31) + 1))
    end = reader.position
    if not reader.flag() or reader.bits(-reader.position % 8):
        raise BadSyntaxError
    return _Fields(references, index, index_bits, end)

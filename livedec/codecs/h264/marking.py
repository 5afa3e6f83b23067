"""How an H.264 picture changes the set of references: dec_ref_pic_marking (7.3.3.3)."""

from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from livedec.media.bits import BadSyntaxError, BitReader, BitWriter

_END_OF_OPERATIONS = 0


class Mmco(IntEnum):
    """memory_management_control_operation (Table 7-9)."""

    FORGET_SHORT_TERM = 1
    FORGET_LONG_TERM = 2
    MAKE_LONG_TERM = 3
    LIMIT_LONG_TERM = 4
    RESET = 5  # forget every reference, and restart frame_num and the picture order
    CURRENT_IS_LONG_TERM = 6


@dataclass(frozen=True, slots=True)
class MarkingOperation:
    """An operation and its operands. Those that it does not take are zero."""

    kind: Mmco
    difference_of_pic_nums_minus1: int = 0
    long_term_pic_num: int = 0
    long_term_frame_idx: int = 0
    max_long_term_frame_idx_plus1: int = 0


#: The operations in order, or None for the sliding window, which forgets the oldest reference.
Marking = tuple[MarkingOperation, ...] | None

#: In the order of the bitstream.
_OPERANDS: dict[int, tuple[str, ...]] = {
    Mmco.FORGET_SHORT_TERM: ("difference_of_pic_nums_minus1",),
    Mmco.FORGET_LONG_TERM: ("long_term_pic_num",),
    Mmco.MAKE_LONG_TERM: ("difference_of_pic_nums_minus1", "long_term_frame_idx"),
    Mmco.LIMIT_LONG_TERM: ("max_long_term_frame_idx_plus1",),
    Mmco.RESET: (),
    Mmco.CURRENT_IS_LONG_TERM: ("long_term_frame_idx",),
}


def read_idr_marking(reader: BitReader) -> bool:
    """Whether an IDR picture is a long-term reference. A slice that is cut here still counts."""
    if reader.left < 2:
        return False
    reader.flag("no_output_of_prior_pics_flag")
    return reader.flag("long_term_reference_flag")


def write_idr_marking(writer: BitWriter, long_term_reference: bool) -> None:
    writer.flag(no_output_of_prior_pics_flag=False, long_term_reference_flag=long_term_reference)


def read_marking(reader: BitReader) -> Marking:
    """The marking of a reference picture that is not IDR."""
    if not reader.flag("adaptive_ref_pic_marking_mode_flag"):
        return None
    operations: list[MarkingOperation] = []
    try:
        while (code := reader.ue("memory_management_control_operation", 6)) != _END_OF_OPERATIONS:
            operations.append(_operation(code, *map(reader.ue, _OPERANDS[code])))
    except BadSyntaxError:
        # Later pictures count from a reset, so it must be known even if the rest is cut off.
        if not has_reset(tuple(operations)):
            raise
    return tuple(operations)


@lru_cache(maxsize=256)  # a stream uses the same few again and again
def _operation(code: int, *operands: int) -> MarkingOperation:
    return MarkingOperation(Mmco(code), **dict(zip(_OPERANDS[code], operands, strict=True)))


def write_marking(writer: BitWriter, marking: Marking) -> None:
    writer.flag(adaptive_ref_pic_marking_mode_flag=marking is not None)
    if marking is None:
        return
    for operation in marking:
        writer.ue(memory_management_control_operation=operation.kind)
        writer.ue(**{name: getattr(operation, name) for name in _OPERANDS[operation.kind]})
    writer.ue(memory_management_control_operation=_END_OF_OPERATIONS)


def has_reset(marking: Marking) -> bool:
    return marking is not None and Mmco.RESET in [operation.kind for operation in marking]

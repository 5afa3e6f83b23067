"""HEVC's short-term reference picture sets: st_ref_pic_set (ITU-T H.265, 7.3.7 and 7.4.8)."""

from collections.abc import Sequence

from livedec.media.bits import BadSyntaxError, BitReader, BitWriter

MAX_REFERENCES = 16
_MAX_STEP = 1 << 15  # in picture order, between one entry and the next

#: Each picture to keep: its distance in order, and whether the current picture predicts from it.
#: Earlier pictures come nearest first, and then later ones nearest first.
ReferenceSet = tuple[tuple[int, bool], ...]


def read_reference_set(
    reader: BitReader, earlier: Sequence[ReferenceSet], in_slice: bool
) -> ReferenceSet:
    """`earlier` holds the SPS's sets so far, from one of which this one may be predicted."""
    if earlier and reader.flag("inter_ref_pic_set_prediction_flag"):
        sets_back = 1
        if in_slice:
            sets_back += reader.ue("delta_idx_minus1", most=len(earlier) - 1)
        entries = _read_predicted(reader, earlier[-sets_back])
    else:
        entries = _read_explicit(reader)
    if len(entries) > MAX_REFERENCES:
        raise BadSyntaxError(
            f"st_ref_pic_set lists {len(entries)} pictures, and may list at most {MAX_REFERENCES}"
        )
    return tuple(entries)


def write_reference_set(writer: BitWriter, references: ReferenceSet, sps_has_sets: bool) -> None:
    """The entries may come in any order."""
    if sps_has_sets:
        writer.flag(inter_ref_pic_set_prediction_flag=False)
    earlier = sorted((-distance, used) for distance, used in references if distance < 0)
    later = sorted((distance, used) for distance, used in references if distance > 0)
    writer.ue(num_negative_pics=len(earlier), num_positive_pics=len(later))
    for side in (earlier, later):
        nearer = 0
        for distance, used in side:
            writer.ue(delta_poc_sX_minus1=distance - nearer - 1)
            writer.flag(used_by_curr_pic_sX_flag=used)
            nearer = distance


def _read_explicit(reader: BitReader) -> list[tuple[int, bool]]:
    earlier_count = reader.ue("num_negative_pics", most=MAX_REFERENCES)
    later_count = reader.ue("num_positive_pics", most=MAX_REFERENCES)
    entries = []
    distance = 0
    for _ in range(earlier_count):
        distance -= reader.ue("delta_poc_s0_minus1", most=_MAX_STEP) + 1
        entries.append((distance, reader.flag("used_by_curr_pic_s0_flag")))
    distance = 0
    for _ in range(later_count):
        distance += reader.ue("delta_poc_s1_minus1", most=_MAX_STEP) + 1
        entries.append((distance, reader.flag("used_by_curr_pic_s1_flag")))
    return entries


def _read_predicted(reader: BitReader, model: ReferenceSet) -> list[tuple[int, bool]]:
    """A choice among another picture's references and that picture itself, seen from here.

    If the picture before this one kept -1 and -2, the shift is -1, and -2, -3 and -1 are offered.
    """
    sign = -1 if reader.flag("delta_rps_sign") else 1
    shift = sign * (reader.ue("abs_delta_rps_minus1", most=_MAX_STEP) + 1)
    offered = [distance + shift for distance, _ in model] + [shift]
    entries = []
    for distance in offered:
        used = reader.flag("used_by_curr_pic_flag")
        kept = used or reader.flag("use_delta_flag")
        if kept and distance != 0:
            entries.append((distance, used))
    return sorted(entries, key=lambda entry: (entry[0] > 0, abs(entry[0])))

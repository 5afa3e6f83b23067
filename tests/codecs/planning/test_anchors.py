import pytest

from livedec.codecs.planning.anchors import Anchors

# The references that arrived; how many were lost; the picture after them, and whether it is a B.
GUESSES = {
    "no B pictures": ([1, 2], 1, 4, False, 3),
    "an anchor, shown by the next": ([3, 6], 1, 12, False, 9),
    "an anchor, shown by its B picture": ([3, 6], 1, 7, True, 9),
    "the first of two anchors": ([3, 6], 2, 10, True, 9),
    "an anchor beyond the usual spacing": ([3, 6], 1, 10, True, 11),
    "an inner reference never seen before": ([4], 1, 1, True, 2),
    "an inner reference where the last one stood": ([4, 1, 8], 1, 6, True, 5),
    "an anchor, once the inner one has come": ([4, 2], 1, 6, True, 8),
}


@pytest.mark.parametrize(("seen", "lost", "order", "is_b", "guess"), GUESSES.values(), ids=GUESSES)
def test_guesses(seen, lost, order, is_b, guess):
    anchors = Anchors()
    for reference in seen:
        anchors.note(reference, guessed=False)
    assert anchors.guess(lost, order, is_b, step=1) == guess


@pytest.mark.parametrize(("guessed", "last"), [(True, 6), (False, 3)])
def test_only_a_guessed_anchor_moves_for_a_later_b_picture(guessed, last):
    anchors = Anchors()
    anchors.note(3, guessed)
    anchors.overtake(5)
    assert (anchors.last, anchors.knows_spacing) == (last, not guessed)

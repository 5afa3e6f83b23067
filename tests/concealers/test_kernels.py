import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from livedec.concealers.kernels import add_errors, gather
from tests.concealers.situations import texture
from tests.concealers.twins import window

PLANE = texture((20, 30), blur=0.5)


@given(st.integers(-40, 40), st.integers(-40, 40), st.integers(1, 35), st.integers(1, 35))
def test_gather_repeats_the_edge_and_never_reads_the_padding(top, left, rows, columns):
    out = np.zeros(rows * columns + 1, np.float32)
    gather(PLANE, 24, top, left, rows, columns, out)
    assert np.array_equal(out, [*window(PLANE[:, :24], top, left, rows, columns).ravel(), 0])


@given(st.lists(st.integers(0, 99), max_size=11), st.booleans())
def test_add_errors_slides_the_template(offsets, squared):
    flat, offsets = PLANE.ravel().astype(np.float32), np.array(offsets, np.int64)
    values, errors = flat[offsets + 7], np.ones(50, np.float32)
    add_errors(flat, offsets, values, len(offsets), squared, errors, 50)
    differences = flat[np.arange(50)[:, None] + offsets] - values
    assert np.array_equal(errors, 1 + (np.abs(differences) ** (1 + squared)).sum(axis=1))

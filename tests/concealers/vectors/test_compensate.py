import numpy as np
import pytest

from livedec.concealers.vectors.compensate import compensate
from tests.concealers.twins import bicubic

LUMA = (48, 64)


@pytest.mark.parametrize("shrink", [(1, 1), (1, 2), (2, 2)], ids=["luma", "422", "420"])
@pytest.mark.parametrize("parts", [1, 4, 16])
@pytest.mark.parametrize("reach", [3, 500])
def test_prediction_is_bicubic(shrink, parts, reach):
    random = np.random.default_rng(parts)
    plane = random.integers(0, 256, np.floor_divide(LUMA, shrink), np.uint8)
    blocks = np.ascontiguousarray(np.argwhere(np.ones((3, 4))))
    vectors = random.integers(-4 * reach, 4 * reach, (12, parts, parts, 2)) / 4
    vectors[0] = 2
    y, x = np.indices(np.floor_divide(16, shrink))
    field = vectors[:, y * shrink[0] * parts // 16, x * shrink[1] * parts // 16]
    top, left = (16 * blocks).T[..., None, None]
    expected = bicubic(
        plane, y + (top + field[..., 1]) / shrink[0], x + (left + field[..., 0]) / shrink[1]
    )
    predicted = compensate(plane, LUMA, blocks, 16, vectors)
    assert np.abs(predicted - expected.clip(0, 255)).max() < 0.51

"""Ahmad and Lu's rank: how alike two patches are, whatever their rotation, scale and position."""

import numpy as np

from livedec.concealers.kernels import REAL, fast_kernel, reads, writes

FEATURES = 9  # one in each ninth of the patch
MIN_EDGE = 2.0  # levels a pixel; a weaker feature is no evidence
UNRANKED = 0.25  # the rank of a patch that has no two features
X, Y, SCALE, ORIENTATION = range(4)
WILD = -1.0  # as a scale: the feature is missing


@fast_kernel(reads(REAL, 2), reads(REAL, 2), writes(REAL, 2))
def find_features(patch: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """In each ninth: the centre, spread and direction of the gradient, from pixels with weight."""
    side = patch.shape[0] // 3
    for feature in range(FEATURES):
        top, left = feature // 3 * side, feature % 3 * side
        count = mass = sum_x = sum_y = sum_squares = along_x = along_y = 0.0
        for y in range(top, min(top + side, patch.shape[0] - 1)):
            for x in range(left, min(left + side, patch.shape[1] - 1)):
                if min(weights[y, x], weights[y, x + 1], weights[y + 1, x], weights[y + 1, x + 1]):
                    falling = patch[y + 1, x + 1] - patch[y, x]
                    rising = patch[y, x + 1] - patch[y + 1, x]
                    gx, gy = (falling + rising) / 2, (falling - rising) / 2
                    strength = np.sqrt(gx * gx + gy * gy)
                    count, mass = count + 1, mass + strength
                    sum_x, sum_y = sum_x + strength * x, sum_y + strength * y
                    sum_squares += strength * (x * x + y * y)
                    along_x, along_y = along_x + gx, along_y + gy
        out[feature, SCALE] = WILD
        if count >= 2 and mass >= MIN_EDGE * count:
            x_mean, y_mean = sum_x / mass, sum_y / mass
            spread = sum_squares / mass - x_mean * x_mean - y_mean * y_mean
            out[feature, X], out[feature, Y] = x_mean, y_mean
            out[feature, SCALE] = np.sqrt(max(spread, 0.0) + 1 / 6)  # a pixel's own spread
            out[feature, ORIENTATION] = np.arctan2(along_y, along_x)


@fast_kernel(REAL, REAL)
def _ratios_agree(a: float, b: float) -> float:
    return 1 - abs(a - b) / (a + b)


@fast_kernel(REAL, REAL)
def _angles_agree(a: float, b: float) -> float:
    turns = (a - b) / (2 * np.pi)
    return 1 - 2 * abs(turns - np.rint(turns))


@fast_kernel(reads(REAL, 2), reads(REAL, 2))
def rank(a: np.ndarray, b: np.ndarray) -> float:
    """The geometric mean, over pairs of features, of the product of the four measures.

    A feature that is missing from either patch is a wild card, and its pairs are pruned.
    """
    product, pairs = 1.0, 0
    for o in range(len(a)):
        for i in range(o + 1, len(a)):
            if min(a[o, SCALE], a[i, SCALE], b[o, SCALE], b[i, SCALE]) < 0:
                continue
            ax, ay = a[i, X] - a[o, X], a[i, Y] - a[o, Y]
            bx, by = b[i, X] - b[o, X], b[i, Y] - b[o, Y]
            turn = b[o, ORIENTATION] - a[o, ORIENTATION]
            other_turn = b[i, ORIENTATION] - a[i, ORIENTATION]
            zoom, other_zoom = b[o, SCALE] / a[o, SCALE], b[i, SCALE] / a[i, SCALE]
            link_turn = np.arctan2(ax * by - ay * bx, ax * bx + ay * by)
            link_zoom = np.sqrt((bx * bx + by * by) / (ax * ax + ay * ay))
            # The link between the two may agree with either feature; the better one counts.
            product *= (
                _ratios_agree(zoom, other_zoom)
                * _angles_agree(turn, other_turn)
                * max(_angles_agree(link_turn, turn), _angles_agree(link_turn, other_turn))
                * max(_ratios_agree(link_zoom, zoom), _ratios_agree(link_zoom, other_zoom))
            )
            pairs += 1
    return product ** (1 / pairs) if pairs else UNRANKED

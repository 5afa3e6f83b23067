"""Each vector method is a scheme, or two, in the one concealer."""

from functools import partial

from livedec.concealers.vectors import rational, schemes
from livedec.concealers.vectors.concealer import VectorConcealer

average = partial(VectorConcealer, schemes.average)
median = partial(VectorConcealer, schemes.median)
bma = partial(VectorConcealer, schemes.boundary_match)
mve_bo = partial(VectorConcealer, schemes.boundary_search)
block_match = partial(VectorConcealer, schemes.block_match)
dmve = partial(VectorConcealer, schemes.decoder_search, on_intra=None)
bmfi = partial(VectorConcealer, schemes.bilinear)
bmfi_bma = partial(VectorConcealer, schemes.boundary_match, schemes.bilinear)

mvri_1d = partial(VectorConcealer, rational.one_dimensional)
mvri_2d = partial(VectorConcealer, rational.two_dimensional)
mvri_combined = partial(VectorConcealer, rational.combined)
mvri_all = partial(VectorConcealer, rational.all_directions)
mvri_boundary = partial(VectorConcealer, rational.best_boundary)
mvri_min_change = partial(VectorConcealer, rational.minimum_change)
mvri_bilinear = partial(VectorConcealer, rational.bilinear)
mvri_coding_mode = partial(VectorConcealer, rational.coding_mode)

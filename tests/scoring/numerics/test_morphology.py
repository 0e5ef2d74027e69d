import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from scoring.numerics import morphology


@settings(derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 6), min_size=1, max_size=60).map(np.array), st.integers(1, 70))
def test_each_gives_what_scipy_gives(values, size):
    assert np.array_equal(morphology.largest(values, size), ndimage.maximum_filter1d(values, size))
    assert np.array_equal(morphology.smallest(values, size), ndimage.minimum_filter1d(values, size))
    odd = size % 22 | 1
    assert np.array_equal(morphology.opening(values, odd), ndimage.grey_opening(values, odd))
    assert np.array_equal(morphology.closing(values, odd), ndimage.grey_closing(values, odd))

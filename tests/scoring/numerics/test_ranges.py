import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from scoring.numerics.ranges import Ranges

seeded = settings(derandomize=True, max_examples=60, deadline=None, database=None)
VALUES = np.random.default_rng(0).integers(0, 5, 60)


def stretches(least):
    pairs = st.lists(st.tuples(st.integers(0, 40), st.integers(least, 20)), max_size=8)
    return pairs.map(lambda found: np.array(found, np.intp).reshape(-1, 2).cumsum(axis=1))


@seeded
@given(stretches(least=0))
def test_ranges_lie_end_to_end_even_where_empty_or_overlapping(pairs):
    ranges = Ranges(*pairs.T)
    expected = [(owner, index) for owner, pair in enumerate(pairs) for index in range(*pair)]
    assert list(zip(ranges.owners, ranges.indices, strict=True)) == expected


@seeded
@given(stretches(least=1))
def test_each_range_gives_what_its_own_slice_gives(pairs):
    ranges = Ranges(*pairs.T)
    laid = VALUES[ranges.indices]
    tops = ranges.reduce(np.maximum, laid)
    assert tops.tolist() == [VALUES[a:b].max() for a, b in pairs]
    assert ranges.reduce(np.add, laid > 1).tolist() == [sum(VALUES[a:b] > 1) for a, b in pairs]
    firsts = ranges.first_true(laid == ranges.spread(tops))
    assert firsts.tolist() == [a + VALUES[a:b].argmax() for a, b in pairs]

"""Each stands in for a function of SciPy's, and must give what that gives."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, signal

from scoring.numerics import filters, peaks, ranks, sliding

seeded = settings(derandomize=True, max_examples=60, deadline=None, database=None)
# Few levels, so that flat tops and equal peaks are common.
STEPS = st.lists(st.integers(0, 6), min_size=1, max_size=60).map(lambda v: np.array(v, float))
NOISE = np.random.default_rng(0).normal(size=5000)


@seeded
@given(STEPS, st.integers(1, 70))
def test_sliding_windows(values, size):
    assert np.array_equal(sliding.largest(values, size), ndimage.maximum_filter1d(values, size))
    assert np.array_equal(sliding.smallest(values, size), ndimage.minimum_filter1d(values, size))
    assert np.allclose(sliding.mean(values, size), ndimage.uniform_filter1d(values, size))


@seeded
@given(STEPS, st.integers(1, 70), st.integers(0, 99))
def test_a_sliding_percentile_at_some_places(values, size, percent):
    some = np.arange(len(values))[::-3]
    everywhere = sliding.percentile(values, size, percent)
    assert np.array_equal(sliding.percentile_at(values, size, percent, some), everywhere[some])


@seeded
@given(STEPS, st.integers(1, 130))
def test_every_rank_in_a_sliding_window(values, size):
    padded = np.pad(values, (size // 2, (size - 1) // 2), mode="symmetric")
    ordered = np.sort(np.lib.stride_tricks.sliding_window_view(padded, size))
    assert np.array_equal(sliding.ranked(values, size, range(size)), ordered.T)


@pytest.mark.parametrize(("size", "percent"), [(9, 50), (31, 40), (45, 70), (120, 70), (121, 25)])
def test_a_sliding_percentile(size, percent):
    theirs = ndimage.percentile_filter(NOISE, percent, size)
    assert np.array_equal(sliding.percentile(NOISE, size, percent), theirs)


def test_the_largest_so_far():
    rows = NOISE.reshape(50, -1)
    assert np.array_equal(sliding.so_far(np.maximum, rows), np.maximum.accumulate(rows))


@seeded
@given(STEPS, st.integers(0, 10))
def test_opening_and_closing(values, half):
    size = 2 * half + 1
    assert np.array_equal(sliding.opening(values, size), ndimage.grey_opening(values, size))
    assert np.array_equal(sliding.closing(values, size), ndimage.grey_closing(values, size))


@seeded
@given(STEPS, st.integers(0, 4))
def test_peaks_and_their_prominence(values, least):
    theirs = signal.find_peaks(values, prominence=least)[0]
    assert np.array_equal(peaks.find_prominent(values, least), theirs)


@seeded
@given(STEPS)
def test_peaks_and_troughs_in_one_pass(values):
    theirs = sorted([*signal.find_peaks(values)[0], *signal.find_peaks(-values)[0]])
    assert peaks.find_extremes(values).tolist() == [0, *theirs, len(values) - 1]


@seeded
@given(STEPS, st.integers(0, 100))
def test_medians_and_percentiles(values, percent):
    assert ranks.median(values) == np.median(values)
    rows = np.stack([values, values**2])
    assert np.allclose(ranks.percentile(rows, percent), np.percentile(rows, percent, 1))


@pytest.mark.parametrize("least", [0.5, 2, 8])
def test_prominence_among_many_ripples(least):
    walk = NOISE.cumsum().round(1)
    theirs = signal.find_peaks(walk, prominence=least)[0]
    assert np.array_equal(peaks.find_prominent(walk, least), theirs)


@pytest.mark.parametrize("distance", [1, 3, 20])
def test_peaks_kept_apart(distance):
    found = peaks.find_peaks(NOISE)
    ours = found[peaks.keep_apart(NOISE[found], found, distance)]
    assert np.array_equal(ours, signal.find_peaks(NOISE, distance=distance)[0])


@pytest.mark.parametrize(
    ("order", "cutoff", "kind"), [(3, 0.08, "low"), (2, 0.025, "low"), (4, 0.25, "high")]
)
def test_a_butterworth_filter_run_both_ways(order, cutoff, kind):
    ours = filters.convolve(NOISE, filters.butterworth(order, cutoff, high_pass=kind == "high"))
    theirs = signal.sosfiltfilt(signal.butter(order, cutoff, kind, fs=1, output="sos"), NOISE)
    assert np.allclose(ours[150:-150], theirs[150:-150], atol=1e-4)


@pytest.mark.parametrize("length", [1, 2, 100, 149, 150, 1751, 1752, 1753, 5000])
@pytest.mark.parametrize("convolve", [filters.convolve, filters.convolve_long])
def test_a_filter_carries_the_signal_on_beyond_its_ends(convolve, length):
    values, taps = NOISE[:length], filters.butterworth(2, 0.025, tolerance=1e-7)
    padded = np.pad(values, len(taps) // 2, mode="reflect", reflect_type="odd")
    assert np.allclose(convolve(values, taps), np.convolve(padded, taps, "valid"), 0, 1e-12)


@pytest.mark.parametrize("length", [1, 2, 63, 64, 65, 500])
def test_a_level_signal_of_any_length_stays_level(length):
    assert np.allclose(filters.convolve(np.full(length, 96.0), filters.butterworth(2, 0.025)), 96)


@pytest.mark.parametrize("factor", [2, 3, 8])
def test_upsampling(factor):
    theirs = signal.resample_poly(NOISE, factor, 1, padtype="edge")
    assert np.allclose(filters.upsample(NOISE.astype(np.float32), factor), theirs, atol=1e-4)

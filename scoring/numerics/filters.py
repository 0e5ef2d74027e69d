"""Zero-phase Butterworth filters and band-limited interpolation, without `scipy.signal`."""

import math
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from scoring.numerics.sliding import frames

Array = TypeVar("Array", bound=NDArray[Any])

DESIGN_SAMPLES = 4096
BLOCK_BYTES = 256
# Products up to this size stay on one thread, where the linear algebra library has several.
MAX_PRODUCT = 2**18
PIECES_A_CALL = 16
SINC_LOBES = 10
KAISER_BETA = 5.0


@lru_cache(maxsize=16)
def butterworth(
    order: int, cutoff_share: float, *, high_pass: bool = False, tolerance: float = 1e-5
) -> NDArray[np.float64]:
    """The taps that do what the filter does forward and then back. The cutoff is a share of the
    sampling rate, and taps under `tolerance` of the largest are dropped."""
    ratio = np.tan(np.pi * np.fft.rfftfreq(DESIGN_SAMPLES)) / math.tan(math.pi * cutoff_share)
    half = np.fft.irfft(1 / (1 + ratio ** (2 * order)))[: DESIGN_SAMPLES // 2]
    half = half[: np.flatnonzero(np.abs(half) > tolerance * half[0])[-1] + 1]
    taps = np.concatenate([half[:0:-1], half])
    taps /= taps.sum()
    return (np.arange(len(taps)) == len(half) - 1) - taps if high_pass else taps


def convolve(values: Array, taps: NDArray[np.float64]) -> Array:
    """With symmetric taps. Beyond its ends the signal is taken to carry on as it went."""
    band = _band(taps.astype(values.dtype).tobytes(), values.dtype)
    reach, step = len(taps) // 2, band.shape[1]
    padded = _carried_on(values, reach, reach + -len(values) % step)
    filtered: Any = multiply(frames(padded, len(band), step), band).ravel()[: len(values)]
    return filtered  # type: ignore[no-any-return]


def convolve_long(values: NDArray[np.float64], taps: NDArray[np.float64]) -> NDArray[np.float64]:
    """The same by Fourier transforms, which is quicker with some hundreds of taps."""
    reach, size = len(taps) // 2, 2 ** (4 * len(taps)).bit_length()
    step = size - 2 * reach
    padded = _carried_on(values, reach, reach + -len(values) % step)
    spectra = np.fft.rfft(frames(padded, size, step))
    spectra *= np.fft.rfft(taps, size)
    return np.fft.irfft(spectra)[:, 2 * reach :].ravel()[: len(values)]


def _carried_on(values: NDArray[Any], before: int, after: int) -> NDArray[Any]:
    if max(before, after) >= len(values) - 1:
        return np.pad(values, (before, after), mode="reflect", reflect_type="odd")
    start, end = values[before:0:-1], values[-2 : -after - 2 : -1]
    return np.concatenate([2 * values[0] - start, values, 2 * values[-1] - end])


@lru_cache(maxsize=16)
def _band(taps: bytes, kind: np.dtype[Any]) -> NDArray[Any]:
    """One matrix filters a block at a time, which is far quicker than a sum for each sample."""
    step = BLOCK_BYTES // kind.itemsize
    return frames(np.pad(np.frombuffer(taps, kind), step - 1), step)[:, ::-1].copy()


def multiply(rows: NDArray[Any], matrix: NDArray[Any]) -> NDArray[Any]:
    """`rows @ matrix` in pieces, since waking threads costs more than such a product does."""
    matrix, step = np.ascontiguousarray(matrix), max(MAX_PRODUCT // max(matrix.size, 1), 1)
    product = np.empty((len(rows), matrix.shape[1]), dtype=np.result_type(rows, matrix))
    for first in range(0, len(rows), step * PIECES_A_CALL):
        some = np.ascontiguousarray(rows[first : first + step * PIECES_A_CALL])
        out, whole = product[first : first + len(some)], len(some) // step * step
        pieces = (whole // step, step)
        into = out[:whole].reshape(*pieces, out.shape[1])
        np.matmul(some[:whole].reshape(*pieces, len(matrix)), matrix, out=into)
        if whole < len(some):
            out[whole:] = some[whole:] @ matrix
    return product


def upsample(values: NDArray[np.float32], factor: int) -> NDArray[np.float32]:
    """By a windowed sinc, as `scipy.signal.resample_poly` does."""
    offsets = np.arange(-SINC_LOBES * factor, SINC_LOBES * factor + 1)
    taps = np.sinc(offsets / factor) * np.kaiser(len(offsets), KAISER_BETA)
    phases = np.pad(taps * factor / taps.sum(), (0, factor - 1)).reshape(-1, factor)[::-1]
    around = frames(np.pad(values, SINC_LOBES, mode="edge"), len(phases))
    return multiply(around, phases.astype(np.float32)).ravel()

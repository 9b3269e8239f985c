"""Array types, and the conventions for arrays that are shared or compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Complexes = NDArray[np.complex128]
Array = NDArray[Any]

_A = TypeVar("_A", bound=Array)
_F = TypeVar("_F", bound=Callable[..., Any])


def frozen(array: _A) -> _A:
    """A read-only copy. mosaik passes references, so a reused buffer would leak the present."""
    return sealed(array.copy())


def sealed(array: _A) -> _A:
    """The array itself, made read-only. It is for one that its maker will not write to again."""
    array.setflags(write=False)
    return array


def rows_where(table: _A, is_wanted: Bools) -> _A:
    """`table[is_wanted]`, which NumPy does a field at a time and so several times as slowly."""
    return cast(_A, table.compress(is_wanted))


def boxed(item: object, count: int) -> Array:
    """Each entry is the item itself, even if that is a tuple or an array."""
    boxes = np.empty(count, dtype=object)
    boxes.fill(item)
    return boxes


def sum_by(group: Ints, values: Array, groups: int) -> Floats:
    """The sum of `values` in each group."""
    return np.bincount(group, values, groups).astype(np.float64, copy=False)


def sum_kva(group: Ints, kva: Complexes, groups: int) -> Complexes:
    """As `sum_by`, for complex values."""
    return sum_by(group, kva.real, groups) + 1j * sum_by(group, kva.imag, groups)


def place_in_group(group: Ints) -> Ints:
    """For each entry, how many before it are in the same group."""
    order, place = np.argsort(group, kind="stable"), np.empty(len(group), np.int64)
    place[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return place


def compiled(function: _F) -> _F:
    """Compile with numba, and keep the machine code between runs.

    The function cannot make or return arrays. In exchange it counts no references to them, which
    would otherwise take most of its time.
    """
    import numba

    return cast(
        _F, numba.njit(cache=True, error_model="numpy", _nrt=False, forceinline=True)(function)
    )


def inlined(function: _F) -> _F:
    """Compile a helper into its compiled callers."""
    import numba

    return cast(_F, numba.njit(inline="always", error_model="numpy")(function))

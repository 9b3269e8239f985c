"""SuperLU's factors in a form that compiled code can solve with."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sparse

from cosim.core.arrays import Complexes, Ints, inlined

_TOLERANCE_PU = 1e-9


class Factors(NamedTuple):
    """The two triangular solves of an LU factorisation, as one list of row operations."""

    into: Ints
    source: Ints
    by: Complexes
    forward: int  # how many of the operations are the lower triangle's
    inverse_pivot: Complexes
    row_place: Ints
    column_place: Ints


def factors(lu: Any) -> Factors:
    inverse_pivot = 1 / lu.U.diagonal()
    lower = sparse.tril(lu.L, -1, "csc").tocoo()
    upper = sparse.triu(sparse.diags(inverse_pivot) @ lu.U, 1, "csc").tocoo()
    into, source, by = (
        np.concatenate([getattr(lower, part), getattr(upper, part)[::-1]])
        for part in ("row", "col", "data")
    )
    places = lu.perm_r.astype(np.int64), lu.perm_c.astype(np.int64)
    return Factors(
        into.astype(np.int64), source.astype(np.int64), by, lower.nnz, inverse_pivot, *places
    )


@inlined
def settles(lu: Factors, no_load: Complexes, v: Complexes, x: Complexes) -> bool:
    """Set v to no_load + Y^-1 i, and say whether it hardly moved.

    `x` has node k's current at `row_place[k]`, and is overwritten.
    """
    for k in range(lu.forward):
        x[lu.into[k]] -= lu.by[k] * x[lu.source[k]]
    for i in range(len(x)):
        x[i] *= lu.inverse_pivot[i]
    for k in range(lu.forward, len(lu.by)):
        x[lu.into[k]] -= lu.by[k] * x[lu.source[k]]
    settled = True
    for i in range(len(v)):
        change = no_load[i] + x[lu.column_place[i]] - v[i]
        v[i] += change
        settled &= change.real**2 + change.imag**2 < _TOLERANCE_PU**2
    return settled

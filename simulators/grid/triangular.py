"""SuperLU's factors in a form that compiled code can solve with."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sparse

from cosim.core.arrays import Complexes, Ints, inlined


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
def substitute(lu: Factors, x: Complexes) -> None:
    """Solve in place. Entry i goes in at `row_place[i]`, and comes out at `column_place[i]`."""
    for k in range(lu.forward):
        x[lu.into[k]] -= lu.by[k] * x[lu.source[k]]
    for i in range(len(x)):
        x[i] *= lu.inverse_pivot[i]
    for k in range(lu.forward, len(lu.by)):
        x[lu.into[k]] -= lu.by[k] * x[lu.source[k]]

"""Sparse matrices with a small block for each pair of joined nodes, factorised in a fixed order.

SuperLU takes longer to start than these take to finish, and cannot give entries of the inverse.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import splu

from cosim.core.arrays import Floats, Ints, compiled


class _Plan(NamedTuple):
    order: Ints
    first: Ints  # of each pivot's links to the nodes eliminated after it
    other: Ints  # the node at the far end of each link
    target: Ints  # the slot that each pair of a pivot's links fills


class Pattern:
    """A matrix is an array of blocks, by slot: the diagonal, then those below, then those above."""

    def __init__(self, nodes: int, one: Ints, other: Ints) -> None:
        joined = sparse.csc_array((np.ones(len(one)), (one, other)), (nodes, nodes))
        joined = joined + joined.T
        # Nothing cancels in a matrix of this kind, so its factors show all the fill.
        model = sparse.diags_array(joined.sum(axis=0) + 1e-6) - joined
        lu = splu(model.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        order, below = np.argsort(lu.perm_c), sparse.tril(lu.L, -1, "csc")
        first, far = below.indptr.astype(np.int64), order[below.indices]
        links, each = np.diff(first), np.arange(nodes)
        pivot, link = np.repeat(each, links), np.arange(len(far))
        keys = np.r_[each, far, order[pivot]] * nodes + np.r_[each, order[pivot], far]
        self.nodes, self.slots = nodes, len(keys)
        self._sorter = np.argsort(keys)
        self._keys = keys[self._sorter]
        self.mirror = np.r_[each, nodes + len(far) + link, nodes + link]
        left = np.repeat(link, links[pivot])
        right = first[pivot[left]] + np.arange(len(left)) - np.searchsorted(left, left)
        self._plan = _Plan(order, first, far, self.slot(far[left], far[right]))

    def slot(self, row: Ints, column: Ints) -> Ints:
        return self._sorter[np.searchsorted(self._keys, row * self.nodes + column)]

    def factorise(self, blocks: Floats) -> Floats:
        """As L, the inverse of D, and U."""
        lu = np.zeros_like(blocks)
        _factorise(self._plan, blocks.copy(), lu)
        return lu

    def solve(self, lu: Floats, columns: Floats, transposed: bool = False) -> Floats:
        """With 2 by 2 blocks. `columns` has two rows for each node, and is overwritten."""
        x = np.ascontiguousarray(columns).reshape(self.nodes, 2, columns.size // (2 * self.nodes))
        _solve(self._plan, lu, x, int(transposed))
        return x.reshape(columns.shape)

    def propagate(self, blocks: Floats, covariance: Floats) -> Floats:
        """Of x where Ax = b, by slot, if b has this 2 by 2 covariance at each node.

        It is a corner of the inverse of [[A, -C], [0, A']]. Takahashi's recurrence finds the
        entries of an inverse within the pattern without the rest.
        """
        both = np.zeros((self.slots, 4, 4))
        both[:, :2, :2] = blocks
        both[:, 2:, 2:] = blocks[self.mirror].transpose(0, 2, 1)
        both[: self.nodes, :2, 2:] = -covariance
        return self.inverse(both)[:, :2, 2:]

    def inverse(self, blocks: Floats) -> Floats:
        """Its entries within the pattern."""
        inverse = np.zeros_like(blocks)
        _select(self._plan, self.factorise(blocks), inverse)
        return inverse


@compiled
def _add(out: Floats, i: int, sign: float, a: Floats, j: int, b: Floats, k: int) -> None:
    size = out.shape[1]
    for row in range(size):
        for column in range(size):
            total = 0.0
            for n in range(size):
                total += a[j, row, n] * b[k, n, column]
            out[i, row, column] += sign * total


@compiled
def _invert(a: Floats, k: int, out: Floats) -> None:
    """A block of 2 by 2, or of 4 by 4 with nothing in its lower left quarter."""
    for i in range(0, a.shape[1], 2):
        j = i + 1
        scale = 1 / (a[k, i, i] * a[k, j, j] - a[k, i, j] * a[k, j, i])
        out[k, i, i] = scale * a[k, j, j]
        out[k, i, j] = -scale * a[k, i, j]
        out[k, j, i] = -scale * a[k, j, i]
        out[k, j, j] = scale * a[k, i, i]
    for i in range(2):
        for j in range(2, a.shape[1]):
            left = out[k, i, 0] * a[k, 0, j] + out[k, i, 1] * a[k, 1, j]
            out[k, i, 2] -= left * out[k, j, 2]
            out[k, i, 3] -= left * out[k, j, 3]


@compiled
def _factorise(plan: _Plan, a: Floats, lu: Floats) -> None:
    order, first, other, target = plan
    below = len(order)
    above = len(order) + len(other)
    pair = 0
    for p in range(len(order)):
        k = order[p]
        _invert(a, k, lu)
        for e in range(first[p], first[p + 1]):
            _add(lu, below + e, 1.0, a, below + e, lu, k)
            _add(lu, above + e, 1.0, lu, k, a, above + e)
            for f in range(first[p], first[p + 1]):
                _add(a, target[pair], -1.0, lu, below + e, a, above + f)
                pair += 1


@compiled
def _select(plan: _Plan, lu: Floats, z: Floats) -> None:
    order, first, other, target = plan
    below = len(order)
    above = len(order) + len(other)
    pair = len(target)
    for p in range(len(order) - 1, -1, -1):
        k = order[p]
        for row in range(z.shape[1]):
            for column in range(z.shape[1]):
                z[k, row, column] = lu[k, row, column]
        for e in range(first[p + 1] - 1, first[p] - 1, -1):
            for f in range(first[p + 1] - 1, first[p] - 1, -1):
                pair -= 1
                _add(z, below + e, -1.0, z, target[pair], lu, below + f)
                _add(z, above + f, -1.0, lu, above + e, z, target[pair])
            _add(z, k, -1.0, lu, above + e, z, below + e)


@compiled
def _take(x: Floats, into: int, lu: Floats, slot: int, source: int, flip: int) -> None:
    a = lu[slot, 0, 0]
    b = lu[slot, flip, 1 - flip]
    c = lu[slot, 1 - flip, flip]
    d = lu[slot, 1, 1]
    for n in range(x.shape[2]):
        x[into, 0, n] -= a * x[source, 0, n] + b * x[source, 1, n]
    for n in range(x.shape[2]):
        x[into, 1, n] -= c * x[source, 0, n] + d * x[source, 1, n]


@compiled
def _solve(plan: _Plan, lu: Floats, x: Floats, flip: int) -> None:
    order, first, other, _ = plan
    down = len(order) + flip * len(other)
    up = len(order) + (1 - flip) * len(other)
    for p in range(len(order)):
        k = order[p]
        for e in range(first[p], first[p + 1]):
            _take(x, other[e], lu, down + e, k, flip)
        a = lu[k, 0, 0]
        b = lu[k, flip, 1 - flip]
        c = lu[k, 1 - flip, flip]
        d = lu[k, 1, 1]
        for n in range(x.shape[2]):
            top, bottom = x[k, 0, n], x[k, 1, n]
            x[k, 0, n], x[k, 1, n] = a * top + b * bottom, c * top + d * bottom
    for p in range(len(order) - 1, -1, -1):
        for e in range(first[p], first[p + 1]):
            _take(x, order[p], lu, up + e, other[e], flip)

"""Keyed random numbers.

A draw is a hash of the seed, a purpose, an entity and a counter, so it does not depend on what
else was drawn, or in what order. The hash is the SplitMix64 finaliser.
"""

from hashlib import blake2b
from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, ndtri

from cosim.core.arrays import Bools, Floats, Ints


def mix(key: Any, value: Any) -> Any:
    """Fold an integer into a key. Takes arrays, or scalars in compiled code."""
    x = key + (np.uint64(value) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


def unit(key: Any) -> Any:
    """A key as a uniform number, strictly between 0 and 1."""
    return ((key >> np.uint64(12)) + 0.5) / 2.0**52


register_jitable(mix)
register_jitable(unit)


class Stream:
    """The draws for one purpose."""

    def __init__(self, seed: int, purpose: str) -> None:
        digest = blake2b(f"{seed}/{purpose}".encode(), digest_size=8).digest()
        self.key = np.uint64(int.from_bytes(digest, "little"))

    def uniform(self, entity: ArrayLike, counter: ArrayLike = 0) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(unit(mix(mix(self.key, np.asarray(entity)), np.asarray(counter))))

    def normal(self, entity: ArrayLike, counter: ArrayLike = 0) -> Floats:
        return np.asarray(ndtri(self.uniform(entity, counter)))

    def gamma(self, shape: float, entity: ArrayLike, counter: ArrayLike = 0) -> Floats:
        """Gamma-distributed, with a mean of one."""
        return np.asarray(gammaincinv(shape, self.uniform(entity, counter)) / shape)

    def rank(self, count: int) -> Floats:
        """Evenly spaced values in (0, 1), shuffled, so that shares come out exactly."""
        rank = np.empty(count)
        rank[np.argsort(self.uniform(np.arange(count)))] = (np.arange(count) + 0.5) / max(count, 1)
        return rank

    def pick(self, count: int, share: float) -> Bools:
        """A share of the entities. A larger share includes a smaller one."""
        return self.rank(count) < share

    def deal(self, count: int, shares: ArrayLike) -> Ints:
        """A class for each entity, in the given proportions."""
        edges = np.cumsum(shares, dtype=np.float64)
        return np.searchsorted(edges / edges[-1], self.rank(count))

"""A stable radix sort for compiled code. Times within a step differ in only a few bits."""

import math

import numpy as np

from cosim.core.arrays import Array, Ints
from cosim.core.compiling import helper

_WIDEST_DIGIT = 11  # bits, so that a digit's counts stay in the nearest cache


def workspace(count: int) -> Array:
    """What it takes to sort so many keys. Its first row will be their order."""
    return np.empty((3, count), np.uint32)


@helper
def bit_length(number: int) -> int:
    return math.frexp(number)[1]


@helper
def start_order(work: Array) -> None:
    """Begin with the keys as they stand."""
    for i in range(work.shape[1]):
        work[0, i] = i


@helper
def sort_by(keys: Ints, work: Array) -> None:
    """Put the order in `work` into that of the keys, leaving equal keys as they were."""
    order, moved, counts = work[0], work[1], work[2]
    if len(order) < 2:
        return
    least = most = keys[0]
    for i in range(len(order)):
        least, most = min(least, keys[i]), max(most, keys[i])
    if least == most:
        return
    # There are never more values of a digit than keys, so that few keys are quick too.
    bits, widest = bit_length(most - least), min(bit_length(len(order)) - 1, _WIDEST_DIGIT)
    width = math.ceil(bits / math.ceil(bits / widest))
    mask = np.uint32((1 << width) - 1)
    for shift in range(0, bits, width):
        counts[: mask + 1] = 0
        for i in range(len(order)):
            counts[np.uint32((keys[i] - least) >> shift) & mask] += 1
        start = 0
        for i in range(mask + 1):
            counts[i], start = start, start + counts[i]
        for i in range(len(order)):
            digit = np.uint32((keys[order[i]] - least) >> shift) & mask
            moved[counts[digit]] = order[i]
            counts[digit] += 1
        for i in range(len(order)):
            order[i] = moved[i]

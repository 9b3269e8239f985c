import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from cosim.core.random import Stream, mix

MANY = np.arange(20_000)


def test_the_hash_gives_the_published_splitmix64_sequence():
    published = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]
    assert mix(np.uint64(0), np.arange(3)).tolist() == published


def test_a_draw_does_not_depend_on_what_else_is_drawn():
    stream = Stream(1, "habits")
    everyone = stream.uniform(MANY, 7)
    assert stream.uniform([900, 3], 7).tolist() == everyone[[900, 3]].tolist()
    assert stream.uniform(3, 7) == everyone[3]
    assert stream.uniform(MANY[:1], 7).shape == (1,)


def test_draws_are_the_same_in_another_process():
    code = "from cosim.core.random import Stream; print(Stream(1, 'habits').uniform(5, -2))"
    environment = os.environ | {"PYTHONHASHSEED": "123"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment)
    assert float(printed) == Stream(1, "habits").uniform(5, -2)


def test_seeds_purposes_entities_and_counters_are_uncorrelated():
    stream = Stream(1, "a")
    draws = [
        stream.uniform(MANY),
        Stream(2, "a").uniform(MANY),
        Stream(1, "b").uniform(MANY),
        stream.uniform(MANY + 1),
        stream.uniform(MANY, 1),
        stream.uniform(0, MANY),
    ]
    assert np.corrcoef(draws) == pytest.approx(np.eye(6), abs=0.03)


def test_draws_follow_their_distributions():
    stream = Stream(1, "shapes")
    assert stats.kstest(stream.uniform(MANY), "uniform").pvalue > 0.01
    assert stats.kstest(stream.normal(MANY, 1), "norm").pvalue > 0.01
    assert stats.kstest(stream.gamma(4, MANY, 2), stats.gamma(4, scale=1 / 4).cdf).pvalue > 0.01


def test_a_share_comes_out_exactly_and_includes_any_smaller_share():
    few, more = (Stream(1, "cars").pick(1000, share) for share in (0.1, 0.35))
    assert (few.sum(), more.sum(), (few & more).sum()) == (100, 350, 100)


def test_classes_are_dealt_in_proportion():
    assert np.bincount(Stream(1, "sizes").deal(1000, [2, 0, 3, 5])).tolist() == [200, 0, 300, 500]
    assert Stream(1, "sizes").deal(0, [1, 1]).tolist() == []

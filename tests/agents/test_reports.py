import numpy as np
import pytest

from cosim.agents.metering.reports import Latest, Reporter
from cosim.agents.metering.settings import CONCENTRATOR, METER, SUBSTATION, Reporting
from cosim.core.messages import SIZE, Outbox, joined


def sender(tier=METER, has=(True, True, True), **keys):
    """Returns a function that reports some watts from node 7, and gives the batch or None."""
    outbox, route = Outbox(1), (np.array([7]), np.array([2]))
    reporter = Reporter(Reporting(**keys), tier, route, np.array([has]), outbox, lambda *_: None)

    def send(watts, now=0, live=True):
        reporter.send(now, np.array([watts], float), None, np.array([live]))
        return next(iter(outbox.drain()), None)

    return send


def values(batch):
    return batch and batch.body["watts"][0].tolist()


def test_on_change_is_by_more_than_5_percent_of_the_last_value_sent():
    send = sender(scheme=2)
    assert values(send([100, 0, 0])) == [100, 0, 0]
    assert send([103, 0, 0]) is None and send([105, 0, 0]) is None
    assert values(send([106, 0, 1])) == [106, -1, 1]
    assert values(send([101, 0, 0])) == [-1, -1, 0]


def test_a_message_has_two_bytes_for_each_value_of_an_enrolled_group_and_any_header():
    send = sender(has=(True, False, True), scheme=1, header="40 B")
    assert [send([5, 5, 5]).header[0, SIZE] for _ in range(2)] == [44, 44]
    assert send([5, 5, 5], live=False) is None


@pytest.mark.parametrize(
    ("tier", "expected"),
    [
        (METER, [12_345, 49, 65_535]),
        (CONCENTRATOR, [12_300, 0, 6_553_500]),
        (SUBSTATION, [12_000, 0, 65_535_000]),
    ],
)
def test_values_have_their_tiers_resolution_and_fit_in_two_bytes(tier, expected):
    assert values(sender(tier, scheme=5)([12_345, 49, 1e9])) == expected


@pytest.mark.parametrize("together", [False, True])
def test_a_report_that_was_overtaken_fills_only_what_the_newer_one_left_out(together):
    send, latest = sender(scheme=2), Latest(range(7, 9), np.zeros(2, int), 1)
    old, new = send([100, 2000, 0], 0), send([300, 2000, 0], 60_000)
    for batch in [joined([new, old])] if together else [new, old, old]:
        latest.read(batch)
    watts, ages_ms = latest.sums(70_000)
    assert watts.tolist() == [[300, 2000, 0]] and ages_ms.tolist() == [[10_000, 70_000, 0]]

import numpy as np
import pytest

from cosim.core.messages import CAUSE, RECEIVER, SENDER, SOURCES, Message, Outbox, joined


def test_one_sender_reaches_many_receivers_in_one_batch():
    outbox = Outbox(1)
    outbox.send("dispatch", 4, [7, 8], 100, 64, cause_id=33)
    (batch,) = outbox.drain()
    assert batch.header[:, [SENDER, RECEIVER, CAUSE]].tolist() == [[4, 7, 33], [4, 8, 33]]
    assert (len(batch), outbox.sent, outbox.drain()) == (2, 2, ())


def test_ids_are_unique_across_outboxes_and_batches():
    outboxes = [Outbox(source) for source in range(SOURCES)]
    ids = [box.send("bid", 0, np.arange(n), 0, 1) for n in (3, 20) for box in outboxes]
    assert len(np.unique(np.concatenate(ids))) == 23 * SOURCES


def test_sending_to_nobody_sends_nothing():
    outbox = Outbox(1)
    assert outbox.send("dispatch", 4, np.arange(0), 0, 1, kw=np.zeros(0)).tolist() == []
    assert outbox.drain() == ()


def test_neither_end_can_change_a_message_once_it_is_sent():
    outbox, kwh = Outbox(1), np.array([1.0])
    outbox.send("reading", 4, 5, 0, 1, kwh=kwh)
    kwh[0] = 99
    (batch,) = outbox.drain()
    assert batch.body["kwh"].tolist() == [1]
    with pytest.raises(ValueError, match="read-only"):
        batch.body["kwh"][0] = 99


def test_joined_batches_keep_their_rows_in_order():
    outbox = Outbox(1)
    outbox.send("reading", 3, 9, 0, 1, kwh=np.array([30]))
    outbox.send("reading", [1, 2], 9, 0, 1, kwh=np.array([10, 20]))
    batch = joined(outbox.drain())
    assert batch.header[:, SENDER].tolist() == [3, 1, 2]
    assert batch.body["kwh"].tolist() == [30, 10, 20]


def test_an_object_travels_whole_even_if_it_is_a_sequence():
    outbox = Outbox(2)
    number = outbox.send_one("bid", 1, 2, 100, 64, (5, 6))
    (batch,) = outbox.drain()
    assert list(batch) == [Message(number, 1, 2, 100, -1, (5, 6))]

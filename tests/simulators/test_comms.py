import heapq
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import stats

from cosim.core.errors import InputError
from cosim.core.messages import DELIVERED, ID, Outbox
from cosim.core.units import DAY, HALF_HOUR, HOUR, MINUTE, SECOND
from cosim.simulators.comms.links import build_fabric
from cosim.simulators.comms.settings import CommsSettings, Latency
from cosim.simulators.comms.simulator import Comms, Receivers
from cosim.simulators.comms.topology import Topology
from support.models import context, quick

# A thousand bytes take 1 ms at 8 Mbit/s, and a byte takes 1 ms at 8 kbit/s.
INSTANT = {"latency": "0 ms", "bandwidth": "1000 Gbit/s", "buffer": "1 GB"}
CLASSES = ("han", "nan", "man", "wan", "operator")


def topology(homes=4):
    """Two substations. All but the last home are under the first."""
    place = (np.arange(homes) == homes - 1).astype(np.int64)
    return Topology(["North", "South"], 2, place, place, np.array([0]), np.array([1]))


class Bench:
    """Steps the simulator as mosaik does: a tick after each send, and whenever it asks."""

    def __init__(self, links=(), *, homes=4, step_ms=1, phase_ms=0, seed=1, sample=1.0, **keys):
        links = {name: INSTANT | dict(links).get(name, {}) for name in CLASSES}
        settings = CommsSettings(links=links, **keys)
        self.context, self.topology = context(seed=seed), topology(homes)
        fabric = build_fabric(settings, self.topology, self.context.clock, seed)
        everyone = [Receivers("all", np.arange(self.topology.nodes.count), step_ms, phase_ms)]
        self.comms = Comms(self.context, self.topology, fabric, settings.messages, everyone, sample)
        self.outbox, self.waiting, self.handed = Outbox(1), {}, []

    def send(self, sender, receiver, sent_ms=0, size=1, kind="telemetry"):
        ends = [self.topology.node(n) if isinstance(n, str) else n for n in (sender, receiver)]
        ids = self.outbox.send(kind, *ends, sent_ms, size)
        self.waiting.setdefault(int(np.min(sent_ms)) + 1, []).extend(self.outbox.drain())
        return ids

    def run(self, end_ms=DAY):
        """The `messages` table by id, without acknowledgements."""
        while (now := min([self.comms.next_ms(), *self.waiting])) <= end_ms:
            for batch in self.comms.step(now, self.waiting.pop(now, ())).get("all", ()):
                self.handed += [(i, at, now) for i, at in batch.header[:, [ID, DELIVERED]].tolist()]
        self.left = self.comms.finish(end_ms).get("all", [])
        self.figures = self.comms.figures()
        table = self.table("messages")
        return table[table["kind"] != "ack"].set_index("id").sort_index()

    def table(self, name):
        return self.context.recorder.table(name)


def stream_over_wan(wan, count, gap_ms, **keys):
    """Evenly spaced messages from a substation to the DSO."""
    bench = Bench({"wan": wan}, step_ms=HOUR, **keys)
    bench.send("substation:North", "dso", np.arange(count) * gap_ms)
    return bench.run(count * gap_ms + DAY)


def delays_ms(latency):
    table = stream_over_wan({"latency": latency}, 10_000, SECOND)
    return (table["delivered_ms"] - table["sent_ms"]).to_numpy()


def runs_of(flags):
    return [len(list(run)) for flag, run in itertools.groupby(flags) if flag]


DISTINCT = {
    "han": {"latency": "7 ms", "bandwidth": "80 kbit/s"},
    "nan": {"latency": "100 ms", "bandwidth": "250 kbit/s"},
    "man": {"latency": "20 ms", "bandwidth": "2 Mbit/s"},
    "wan": {"latency": "3 s", "bandwidth": "4 Mbit/s"},
    "operator": {"latency": "2 ms", "bandwidth": "8 Mbit/s"},
}
HAN, NAN, MAN, WAN, ACCESS = 7 + 100, 100 + 32, 20 + 4, 3000 + 2, 2 + 1


@pytest.mark.parametrize(
    ("sender", "receiver", "expected_ms"),
    [
        ("home:0", "meter:0", HAN),
        ("meter:0", "meter:1", 2 * NAN),
        ("substation:North", "dso", WAN + ACCESS),
        ("dso", "eso", ACCESS + WAN + ACCESS),
        ("aggregator:1", "site:0", ACCESS + WAN + MAN),
        ("der:0", "derms", MAN + WAN + ACCESS),
        ("meter:2", "settlement", NAN + MAN + WAN + ACCESS),
        ("aggregator:0", "home:3", ACCESS + WAN + MAN + NAN + HAN),
        ("site:0", "der:0", 2 * (MAN + WAN)),
    ],
)
def test_each_hop_adds_its_latency_and_serialisation(sender, receiver, expected_ms):
    bench = Bench(DISTINCT)
    (number,) = bench.send(sender, receiver, 500, size=1000)
    row = bench.run().loc[number]
    assert (row["sender"], row["receiver"], row["outcome"]) == (sender, receiver, "delivered")
    assert row["delivered_ms"] == 500 + expected_ms
    assert bench.handed == [(number, 500 + expected_ms, 500 + expected_ms)]


def test_even_an_instant_link_takes_the_tick_that_mosaik_needs():
    bench = Bench()
    bench.send("dso", "eso", [10, 50])
    assert bench.run()["delivered_ms"].tolist() == [11, 51]


def test_the_two_directions_of_a_link_queue_separately():
    bench = Bench({"wan": {"bandwidth": "8 kbit/s"}})
    bench.send("substation:North", "hub", [0, 0], size=100)
    bench.send("hub", "substation:North", 0, size=100)
    assert bench.run()["delivered_ms"].tolist() == [100, 200, 100]


@pytest.mark.parametrize(("retries", "delivered_ms"), [(2, -1), (3, 3 * 4000 + 1000)])
def test_a_link_resends_across_its_own_outage(retries, delivered_ms):
    single = [{"link": "wan:North", "retries": retries, "timeout": "4 s"}]
    outage = {"link": "wan", "start": "0 s", "duration": "10 s"}
    bench = Bench({"wan": {"latency": "1 s"}}, single_links=single, outages=[outage])
    bench.send("substation:North", "hub", size=0)
    bench.send("substation:South", "hub", size=0)
    assert bench.run()["delivered_ms"].tolist() == [delivered_ms, -1]
    assert bench.table("link_traffic")["link_down"].tolist() == [3, 1]


def test_each_resend_by_a_link_has_its_own_luck_and_its_own_transmission():
    wan = {"loss": 0.5, "retries": 2, "timeout": "1 s", "bandwidth": "80 kbit/s"}
    bench = Bench({"wan": wan}, step_ms=HOUR)
    bench.send("substation:North", "hub", np.arange(8000) * 10 * SECOND, size=100)
    table = bench.run()
    delay_ms = (table["delivered_ms"] - table["sent_ms"]).where(table["outcome"] != "lost", -1)
    expected = {10: 1 / 2, 1020: 1 / 4, 2030: 1 / 8, -1: 1 / 8}
    assert delay_ms.value_counts(normalize=True).to_dict() == pytest.approx(expected, abs=0.02)


def test_a_link_refuses_what_would_queue_past_its_expiry():
    bench = Bench({"wan": {"bandwidth": "8 kbit/s", "expiry": "200 ms", "retries": 3}})
    bench.send("substation:North", "hub", [0, 0, 0, 0, 150], size=100)
    table = bench.run()
    assert table["delivered_ms"].tolist() == [100, 200, 300, -1, 400]
    assert table["outcome"].iat[3] == "expired"
    assert bench.table("link_traffic")["expired"].sum() == 1


def test_a_single_link_changes_only_what_it_names():
    single = [{"link": "wan:South", "latency": "9 s"}]
    bench = Bench({"wan": {"latency": "1 s", "bandwidth": "8 kbit/s"}}, single_links=single)
    for station in ("North", "South"):
        bench.send(f"substation:{station}", "hub", size=10)
    assert bench.run()["delivered_ms"].tolist() == [1010, 9010]


def queue_reference(messages, hops):
    """Event by event through links given as (ms a byte, buffer, latency). -1 is a drop."""
    events = [(sent_ms, n, n, 0) for n, (sent_ms, _) in enumerate(messages)]
    order = itertools.count(len(events))
    queues, arrivals = [[] for _ in hops], [-1] * len(messages)
    heapq.heapify(events)
    while events:
        now, _, n, hop = heapq.heappop(events)
        if hop == len(hops):
            arrivals[n] = now
            continue
        (per_byte, buffer, latency), size = hops[hop], messages[n][1]
        queue = queues[hop] = [(start, end) for start, end in queues[hop] if end > now]
        unsent = sum(end - max(start, now) for start, end in queue) / per_byte
        if queue and unsent + size > buffer:
            continue
        start = queue[-1][1] if queue else now
        queue.append((start, start + size * per_byte))
        heapq.heappush(events, (queue[-1][1] + latency, next(order), n, hop + 1))
    return arrivals


@pytest.mark.parametrize("seed", range(5))
def test_finite_queues_match_an_event_by_event_reference(seed):
    random = np.random.default_rng(seed)
    sent_ms, sizes = np.sort(random.integers(0, 40_000, 600)), random.integers(1, 120, 600)
    links = {
        "man": {"latency": "30 ms", "bandwidth": "8 kbit/s", "buffer": "300 B"},
        "wan": {"latency": "200 ms", "bandwidth": "4 kbit/s", "buffer": "500 B"},
    }
    bench = Bench(links)
    for part in np.split(np.arange(600), 60):
        bench.send("site:0", "hub", sent_ms[part], sizes[part])
    table = bench.run()
    expected = queue_reference(
        list(zip(sent_ms, sizes, strict=True)), [(1, 300, 30), (2, 500, 200)]
    )
    assert table["delivered_ms"].tolist() == expected
    assert set(table["outcome"]) == {"delivered", "buffer_full"}
    drops = bench.table("link_traffic").set_index("link")["buffer_full"]
    assert drops.sum() == expected.count(-1) and drops.min() > 0


@pytest.mark.parametrize("loss", [0, 0.1, 0.5, 1])
def test_independent_loss_has_its_rate_and_no_memory(loss):
    lost = (stream_over_wan({"loss": loss}, 20_000, 10)["outcome"] == "lost").to_numpy()
    assert lost.mean() == pytest.approx(loss, abs=4 * math.sqrt(loss * (1 - loss) / 20_000))
    assert (lost[1:] & lost[:-1]).mean() == pytest.approx(loss**2, abs=0.01)


def test_identical_messages_sent_together_are_lost_independently():
    table = stream_over_wan({"loss": 0.5}, 20_000, 0)
    assert (table["outcome"] == "lost").mean() == pytest.approx(0.5, abs=0.015)


def test_identical_messages_in_separate_batches_are_too():
    bench = Bench({"wan": {"loss": 0.5}}, step_ms=HOUR)
    for _ in range(2):
        bench.send("dso", "eso", np.arange(4000))
    first, second = (bench.run()["outcome"] == "lost").to_numpy().reshape(2, -1)
    assert (first == second).mean() == pytest.approx(0.5, abs=0.03)


def test_bursts_have_the_share_and_length_of_a_two_state_channel():
    bursts = {"every": "8 s", "lasts": "2 s"}
    lost = stream_over_wan({"bursts": bursts}, 100_000, 100)["outcome"] == "lost"
    assert lost.mean() == pytest.approx(2 / (2 + 8), abs=0.025)
    leaves = 0.8 * (1 - math.exp(-0.1 * (1 / 2 + 1 / 8)))
    assert np.mean(runs_of(lost)) == pytest.approx(1 / leaves, rel=0.1)


def test_partial_bursts_add_to_the_background_loss():
    wan = {"loss": 0.1, "bursts": {"every": "3 s", "lasts": "1 s", "loss": 0.5}}
    lost = stream_over_wan(wan, 20_000, 10 * SECOND)["outcome"] == "lost"
    assert lost.mean() == pytest.approx(1 - 0.9 * (1 - 0.25 * 0.5), abs=0.012)


def test_lognormal_latency_has_its_median_and_spread():
    delays = delays_ms({"distribution": "lognormal", "median": "20 s", "sigma": 0.6})
    assert stats.kstest(delays, stats.lognorm(0.6, scale=20_000).cdf).statistic < 0.02


def test_uniform_latency_fills_its_range():
    delays = delays_ms({"distribution": "uniform", "low": "10 s", "high": "30 s"})
    assert 10_000 <= delays.min() < delays.max() <= 30_001
    assert stats.kstest(delays, stats.uniform(10_000, 20_000).cdf).statistic < 0.02


def test_measured_latency_draws_each_sample_equally_often():
    delays = delays_ms({"distribution": "measured", "samples": ["1 s", "2 s", "2 s", "9 s"]})
    values, counts = np.unique(delays, return_counts=True)
    assert values.tolist() == [1000, 2000, 9000]
    assert counts / len(delays) == pytest.approx([0.25, 0.5, 0.25], abs=0.02)


def test_varying_latency_reorders_messages():
    bench = Bench({"wan": {"latency": {"distribution": "uniform", "low": "0 s", "high": "9 s"}}})
    ids = bench.send("dso", "eso", np.arange(50) * 100).tolist()
    bench.run()
    handed = [number for number, _, _ in bench.handed]
    assert handed != ids and sorted(handed) == ids


@pytest.mark.parametrize(
    ("target", "outcome"),
    [
        ({"link": "wan:North"}, "link_down"),
        ({"link": "wan"}, "link_down"),
        ({"link": "operator:dso"}, "link_down"),
        ({"link": "wan:South"}, "delivered"),
        ({"node": "site:0"}, "node_down"),
        ({"node": "substation"}, "node_down"),
        ({"node": "dso"}, "node_down"),
        ({"node": "eso"}, "delivered"),
    ],
)
def test_a_scheduled_outage_stops_what_crosses_it_from_its_start_until_its_end(target, outcome):
    bench = Bench(outages=[target | {"start": "00:01", "duration": "1 min"}])
    bench.send("site:0", "dso", [MINUTE - 1, MINUTE, 2 * MINUTE - 1, 2 * MINUTE])
    assert bench.run()["outcome"].tolist() == ["delivered", outcome, outcome, "delivered"]


def test_an_outage_without_a_duration_lasts_from_before_the_start_to_the_end():
    bench = Bench(outages=[{"link": "wan", "start": "2026-01-01 00:00"}])
    bench.send("dso", "eso", [0, DAY - 1])
    assert set(bench.run()["outcome"]) == {"link_down"}


@pytest.mark.parametrize("outcome", ["link_down", "node_down"])
def test_random_outages_have_their_availability_and_length(outcome):
    rates = {"every": "9 min", "lasts": "1 min"}
    if outcome == "link_down":
        table = stream_over_wan({"failures": rates}, 100_000, 5 * SECOND)
    else:
        table = stream_over_wan({}, 100_000, 5 * SECOND, node_failures=[rates | {"node": "dso"}])
    down = table["outcome"] == outcome
    assert down.mean() == pytest.approx(0.1, abs=0.015)
    leaves = 0.9 * (1 - math.exp(-5 * (1 / 60 + 1 / 540)))
    assert np.mean(runs_of(down)) == pytest.approx(1 / leaves, rel=0.12)


def test_links_fail_on_their_own_and_start_in_the_steady_state():
    bench = Bench({"han": {"failures": {"every": "3 h", "lasts": "1 h"}}}, homes=8000)
    bench.send(bench.topology.nodes.of("home"), bench.topology.nodes.of("meter"))
    assert (bench.run()["outcome"] == "link_down").mean() == pytest.approx(0.25, abs=0.02)


def test_dispatch_sent_during_an_outage_arrives_after_the_retry():
    outage = {"link": "wan:North", "start": "0 s", "duration": "30 s"}
    bench = Bench({"wan": {"latency": "1 s"}}, outages=[outage])
    (number,) = bench.send("dso", "site:0", 1000, kind="dispatch")
    row = bench.run().loc[number]
    assert (row["attempts"], row["copies"]) == (3, 1)
    assert row["delivered_ms"] == 1000 + 2 * 20_000 + 1000
    ack = bench.table("messages").set_index("kind").loc["ack"]
    assert (ack["cause_id"], ack["sender"], ack["outcome"]) == (number, "site:0", "delivered")


def test_a_sender_gives_up_after_its_retries():
    bench = Bench({"wan": {"loss": 1}})
    bench.send("dso", "site:0", kind="dispatch")
    assert bench.run()[["attempts", "outcome"]].to_numpy().tolist() == [[6, "lost"]]


def test_retries_succeed_as_often_as_the_geometric_series_says():
    dispatch = {"retries": 2, "timeout": "1 s", "expiry": "1 h"}
    bench = Bench({"wan": {"loss": 0.5}}, step_ms=HOUR, messages={"dispatch": dispatch})
    bench.send("dso", "eso", np.arange(10_000), kind="dispatch")
    assert (bench.run()["outcome"] == "delivered").mean() == pytest.approx(1 - 0.5**3, abs=0.012)


def test_a_lost_acknowledgement_makes_the_message_arrive_twice():
    outage = {"link": "wan:eso", "start": "0 s", "duration": "10 s"}  # only the way back
    bench = Bench({"wan": {"latency": "1 s"}}, outages=[outage])
    (number,) = bench.send("dso", "eso", kind="dispatch")
    row = bench.run().loc[number]
    assert [(i, at) for i, at, _ in bench.handed] == [(number, 1000), (number, 21_000)]
    assert (row["copies"], row["delivered_ms"]) == (2, 1000)
    assert bench.figures == {
        "messages_sent": 3,
        "messages_delivered": 2,
        "messages_dropped": 1,
        "messages_in_flight": 0,
        "messages_repeated": 1,
    }


@pytest.mark.parametrize(("latency", "outcome"), [("60 s", "delivered"), ("60001 ms", "expired")])
def test_a_message_older_than_its_expiry_is_discarded(latency, outcome):
    telemetry = {"retries": 0, "timeout": "1 s", "expiry": "1 min"}
    bench = Bench({"wan": {"latency": latency}}, messages={"telemetry": telemetry})
    bench.send("dso", "eso", 5000)
    assert bench.run()["outcome"].tolist() == [outcome]
    assert len(bench.handed) == (outcome == "delivered")


def test_an_expired_message_is_not_sent_again():
    dispatch = {"retries": 50, "timeout": "20 s", "expiry": "50 s"}
    bench = Bench({"wan": {"loss": 1}}, messages={"dispatch": dispatch})
    bench.send("dso", "eso", kind="dispatch")
    assert bench.run()["attempts"].tolist() == [3]


def test_the_end_of_the_run_tells_what_has_arrived_from_what_is_on_its_way():
    bench = Bench({"wan": {"latency": "10 s"}}, step_ms=MINUTE)
    early, _ = bench.send("dso", "eso", [0, 25_000])
    assert bench.run(30_000)["outcome"].tolist() == ["delivered", "in_flight"]
    assert [batch.header[:, ID].tolist() for batch in bench.left] == [[early]]


NODES = st.sampled_from(["dso", "eso", "aggregator:1", "site:0", "der:0", "meter:1", "home:3"])
KINDS = st.sampled_from(["telemetry", "reading", "dispatch", "bid"])
TRAFFIC = st.lists(
    st.tuples(NODES, NODES, st.integers(0, 2 * MINUTE), st.integers(1, 400), KINDS),
    min_size=1,
    max_size=30,
)


def troubled_bench(traffic, loss, **keys):
    wan = {
        "latency": {"distribution": "lognormal", "median": "5 s", "sigma": 1},
        "bandwidth": "800 bit/s",
        "buffer": "500 B",
        "loss": loss,
        "failures": {"every": "2 min", "lasts": "20 s"},
    }
    bench = Bench({"wan": wan, "nan": {"latency": "300 ms"}}, **keys)
    for message in traffic:
        bench.send(*message)
    return bench


@quick
@given(TRAFFIC, st.sampled_from([0, 0.3, 1]), st.integers(2 * MINUTE + 1, 10 * MINUTE))
def test_messages_sent_equal_those_delivered_dropped_and_in_flight(traffic, loss, end_ms):
    bench = troubled_bench(traffic, loss)
    table, figures = bench.run(end_ms), bench.figures
    fates = [figures[f"messages_{fate}"] for fate in ("delivered", "dropped", "in_flight")]
    everything = bench.table("messages")
    assert figures["messages_sent"] == sum(fates) == len(everything) == everything["id"].nunique()
    assert len(table) == len(traffic)
    assert len(bench.handed) == table["copies"].sum()
    assert {i for i, _, _ in bench.handed} == set(table.index[table["outcome"] == "delivered"])


@quick
@given(TRAFFIC, st.sampled_from([1, 20, 1000, MINUTE]), st.integers(0, 2))
def test_hand_over_is_at_the_receivers_first_step_after_arrival(traffic, step_ms, phase_ms):
    bench = troubled_bench(traffic, 0.2, step_ms=step_ms, phase_ms=phase_ms)
    table = bench.run()
    assert len(bench.handed) == table["copies"].sum()
    for number, arrival_ms, now in bench.handed:
        assert table.loc[number, "sent_ms"] < arrival_ms <= now < arrival_ms + step_ms
        assert (now + phase_ms) % step_ms == 0


@quick
@given(TRAFFIC)
def test_arrival_times_do_not_depend_on_the_receivers_step(traffic):
    fine, coarse = (troubled_bench(traffic, 0.2, step_ms=ms).run() for ms in (1, MINUTE))
    assert fine.equals(coarse)


def test_each_inbox_gets_its_own_rows_of_a_batch_with_their_content():
    nodes, settings, run = topology(), CommsSettings(), context()
    homes, site = nodes.nodes.of("home"), nodes.nodes.of("site")
    receivers = [Receivers("homes", homes, MINUTE), Receivers("sites", site, MINUTE)]
    fabric = build_fabric(settings, nodes, run.clock, 1)
    comms, outbox = Comms(run, nodes, fabric, settings.messages, receivers), Outbox(1)
    targets = [homes[0], site[0], homes[3]]
    outbox.send("dispatch", nodes.node("dso"), targets, 0, 100, kw=np.array([1.0, 50.0, 3.0]))
    assert comms.step(1, outbox.drain()) == {}
    inboxes = comms.step(comms.next_ms(), ())
    received = {name: sorted(batch.body["kw"]) for name, (batch,) in inboxes.items()}
    assert received == {"homes": [1, 3], "sites": [50]}


def test_a_hundred_thousand_messages_outgrow_the_arrays_and_all_arrive():
    bench = Bench({"wan": {"latency": "10 min"}}, homes=25_000, step_ms=MINUTE)
    for sent_ms in (0, MINUTE, 15 * MINUTE, 29 * MINUTE):
        bench.send("aggregator:0", bench.topology.nodes.of("home"), sent_ms, kind="reading")
    table = bench.run()
    assert len(table) == len(bench.handed) == 100_000
    assert (table["delivered_ms"] - table["sent_ms"]).eq(10 * MINUTE).all()


def test_acknowledgements_and_copies_outgrow_the_arrays_in_the_middle_of_a_step():
    bench = Bench({"wan": {"latency": "5 min"}}, step_ms=HOUR)
    bench.send("dso", "eso", np.arange(4000), kind="dispatch")
    assert bench.run()["copies"].eq(6).all()
    assert bench.figures["messages_sent"] == bench.figures["messages_delivered"] == 4000 * 7


def test_a_messages_luck_is_unchanged_by_unrelated_traffic_but_follows_the_seed():
    wan = {
        "latency": {"distribution": "lognormal", "median": "2 s", "sigma": 1},
        "loss": 0.3,
        "bursts": {"every": "1 min", "lasts": "10 s"},
    }

    def fates(others, seed):
        bench = Bench({"wan": wan}, seed=seed, step_ms=MINUTE)
        bench.send("meter:0", "dso", np.arange(others + 1) * 333, kind="reading")
        ids = bench.send("dso", "site:0", np.arange(300) * SECOND, kind="dispatch")
        return bench.run().loc[ids, ["delivered_ms", "attempts", "outcome"]].to_numpy().tolist()

    assert fates(0, seed=1) == fates(1000, seed=1) != fates(0, seed=2)


def test_only_a_sample_of_homes_is_logged_but_all_are_counted():
    bench = Bench(homes=200, sample=0.1)
    bench.send(bench.topology.nodes.of("meter"), "settlement", kind="reading")
    bench.send("dso", "eso")
    assert bench.run()["kind"].value_counts().to_dict() == {"reading": 20, "telemetry": 1}
    assert bench.figures["messages_delivered"] == 201


@pytest.mark.parametrize(
    "trouble",
    [
        {},
        {"outages": [{"node": "dso", "start": "20 s", "duration": "9 s"}]},
        {"node_failures": [{"node": "dso", "every": "20 s", "lasts": "5 s"}]},
        {"messages": {"reading": {"retries": 0, "timeout": "1 s", "expiry": "150 ms"}}},
    ],
)
def test_messages_fare_the_same_whether_or_not_they_are_logged(trouble):
    def fates(sample):
        links = {"nan": DISTINCT["nan"] | {"loss": 0.1}, "operator": DISTINCT["operator"]}
        bench = Bench(links, homes=900, step_ms=10 * SECOND, sample=sample, **trouble)
        random, meters = np.random.default_rng(1), bench.topology.nodes.of("meter")
        for receiver in ("dso", "eso", "meter:0"):
            sent_ms, size = random.integers(0, 600, 900) * 100, random.choice([100, 1000], 900)
            bench.send(meters, receiver, sent_ms, size, kind="reading")
        bench.run(55 * SECOND)
        return bench.handed, [batch.header.tolist() for batch in bench.left], bench.figures

    assert fates(0.05) == fates(1)


@pytest.mark.parametrize("span_ms", [3, 5000, 10 * HOUR])
def test_messages_leave_in_order_of_time_and_then_of_posting(span_ms):
    bench, random = Bench(step_ms=DAY), np.random.default_rng(1)
    times = [random.integers(n // 2, span_ms + 3, size) for n, size in enumerate([900, 2, 3000, 1])]
    for n, sent_ms in enumerate(times):
        sent_ms[0] = n // 2
        bench.send("substation:North", "hub", sent_ms)
    ids = bench.run().index.to_numpy()
    expected = ids[np.argsort(np.concatenate(times), kind="stable")]
    assert bench.table("hops")["message_id"].tolist() == expected.tolist()


def test_more_unfinished_messages_than_the_log_holds_are_all_written():
    bench = Bench({"wan": {"latency": "10 min"}}, step_ms=MINUTE)
    bench.send("dso", "eso", np.arange(45_000))
    assert bench.run(SECOND)["outcome"].value_counts().to_dict() == {"in_flight": 45_000}


def test_link_traffic_is_totalled_for_each_half_hour_whenever_steps_fall():
    bench = Bench({"wan": {"latency": "1 s", "bandwidth": "8 kbit/s"}}, step_ms=DAY)
    bench.send("substation:North", "hub", [0, 0, 3 * HALF_HOUR], size=100)
    bench.run()
    columns = ["time", "messages", "bytes", "mean_queue_ms", "mean_delay_ms", "max_delay_ms"]
    assert bench.table("link_traffic")[columns].to_numpy().tolist() == [
        [0, 2, 200, 50, 1150, 1200],
        [3 * HALF_HOUR, 1, 100, 0, 1100, 1100],
    ]


def test_a_concentrator_serves_one_transformer_and_at_most_400_homes():
    network = topology(homes=902)
    served = np.unique(network.parent[network.nodes.of("meter")], return_counts=True)[1]
    assert served.tolist() == [400, 400, 101, 1]


def test_operators_can_talk_on_a_network_with_no_homes():
    bench = Bench(homes=0)
    bench.send("dso", "eso")
    assert bench.run()["outcome"].tolist() == ["delivered"]


def test_every_unknown_name_is_reported_at_once_with_a_remedy():
    with pytest.raises(InputError) as raised:
        Bench(
            single_links=[{"link": "wan:Nroth"}, {"link": "nan"}],
            node_failures=[{"node": "DSO", "every": "1 h", "lasts": "1 min"}],
            outages=[{"node": "home:4", "start": "1 h"}, {"link": "fibre", "start": "1 h"}],
        )
    lines = str(raised.value).splitlines()
    assert lines[:4] == [
        'comms.single_links[0].link: there is no link "wan:Nroth". Did you mean "wan:North"?',
        'comms.single_links[1].link: "nan" is a whole class. Set it under comms.links.',
        'comms.node_failures[0].node: there is no node "DSO". Did you mean "dso"?',
        'comms.outages[0].node: there is no node "home:4". These run from home:0 to home:3.',
    ]
    assert lines[4].startswith('comms.outages[1].link: there is no link "fibre". Choose from')


def test_an_outage_in_the_hour_that_the_clocks_skip_is_a_problem():
    settings = CommsSettings(outages=[{"link": "wan", "start": "01:30"}])
    with pytest.raises(InputError, match=r"outages\[0\].start: .* does not exist in London"):
        build_fabric(settings, topology(), context("2026-03-29 00:00").clock, 1)


@pytest.mark.parametrize(
    ("latency", "message"),
    [
        (30, "has no unit"),
        ({"distribution": "lognormal", "median": "1 s"}, "takes just median and sigma"),
        ({"distribution": "uniform", "low": "2 s", "high": "1 s"}, "low is above high"),
        ({"distribution": "measured", "samples": []}, "takes just samples"),
    ],
)
def test_an_impossible_latency_is_refused(latency, message):
    with pytest.raises(ValidationError, match=message):
        Latency.model_validate(latency)


@pytest.mark.parametrize(
    "latency",
    [
        "0 ms",
        {"distribution": "lognormal", "median": "90 s", "sigma": 0.5},
        {"distribution": "measured", "samples": ["1 s", "1500 ms"]},
    ],
)
def test_settings_are_written_as_users_write_them(latency):
    settings = CommsSettings(links={"wan": INSTANT | {"latency": latency}})
    written = settings.model_dump(mode="json", by_alias=True)
    assert written["links"]["wan"]["latency"] == latency
    assert CommsSettings.model_validate(written) == settings

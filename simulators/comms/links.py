"""Turns the scenario's links, outages and failures into the kernel's arrays."""

import math

import numpy as np

from cosim.core.arrays import Array
from cosim.core.clock import Clock
from cosim.core.errors import InputError, Key, Problem
from cosim.core.random import Stream
from cosim.core.units import NEVER
from cosim.simulators.comms import records
from cosim.simulators.comms.records import NS, Fabric
from cosim.simulators.comms.settings import Bursts, CommsSettings, Failures, Link
from cosim.simulators.comms.topology import Numbering, Topology

_FROM_A = ("fixed", "uniform")
"""The distributions whose least value is a profile's `a`."""


def build_fabric(settings: CommsSettings, topology: Topology, clock: Clock, seed: int) -> Fabric:
    """The network's fixed parts and starting state. Raises `InputError` for unknown names."""
    problems: list[Problem] = []
    links, nodes = topology.links, topology.nodes

    def find(numbering: Numbering, name: str, key: Key) -> range:
        try:
            return numbering.find(name)
        except KeyError as error:
            message = f'there is no {key[-1]} "{name}". {error.args[0]}'
            problems.append(Problem(message, ("comms", *key)))
            return range(0)

    kinds: list[tuple[range, Link]] = [
        (span, getattr(settings.links, name)) for name, span in links.classes.items()
    ]
    for i, single in enumerate(settings.single_links):
        if single.link in links.classes:
            message = f'"{single.link}" is a whole class. Set it under comms.links.'
            problems.append(Problem(message, ("comms", "single_links", i, "link")))
        elif span := find(links, single.link, ("single_links", i, "link")):
            inherited = next(link for known, link in reversed(kinds) if span[0] in known)
            changes = {key: value for key, value in single if key != "link" and value is not None}
            kinds.append((span, inherited.model_copy(update=changes)))

    state = np.zeros(links.count, records.LINK)
    # Homes' own links are too many to report one by one, so they share the last row.
    state["tally"] = np.minimum(np.arange(links.count), links.classes["han"].start)
    node_state = np.zeros(nodes.count, records.NODE)
    for column in ("parent", "uplink", "trunk"):
        node_state[column] = getattr(topology, column)
    state["failure"] = state["burst"] = node_state["failure"] = -1
    profiles = np.zeros(len(kinds), records.PROFILE)
    samples: list[int] = []
    spells = _Spells(seed)
    for number, (span, link) in enumerate(kinds):
        _describe(profiles[number], link, samples)
        part = state[span.start : span.stop]
        part["profile"] = number
        part["failure"] = spells.add("link failures", span, link.failures)
        part["burst"] = spells.add("link bursts", span, link.bursts)
    for i, failures in enumerate(settings.node_failures):
        span = find(nodes, failures.node, ("node_failures", i, "node"))
        node_state["failure"][span.start : span.stop] = spells.add("node failures", span, failures)

    outages = np.zeros(len(settings.outages), records.OUTAGE)
    for i, outage in enumerate(settings.outages):
        is_link = outage.link is not None
        key = ("outages", i, "link" if is_link else "node")
        span = find(links if is_link else nodes, outage.link or outage.node or "", key)
        start_ms = clock.tick(outage.start, ("comms", "outages", i, "start"), problems)
        end_ms = start_ms + outage.duration_ms if outage.duration_ms else NEVER
        times = (min(max(time, 0) * NS, NEVER) for time in (start_ms, end_ms))
        outages[i] = (is_link, span.start, span.stop, *times)
    if problems:
        raise InputError(*problems)
    tallies = np.zeros(links.classes["han"].start + 1, records.TALLY)
    measured = np.array(samples, dtype=np.int64) * NS
    receivers = np.zeros(nodes.count, records.RECEIVER)
    receivers["step_ms"] = 1
    return Fabric(
        node_state, receivers, state, profiles, measured, spells.array(), outages, tallies
    )


def least_crossing_ms(fabric: Fabric, links: range) -> int:
    """No message arrives sooner than this over any of these links."""
    profiles = fabric.profiles[np.unique(fabric.links["profile"][links.start : links.stop])]
    is_bounded = np.isin(np.take(records.DISTRIBUTIONS, profiles["distribution"]), _FROM_A)
    least_ns = (profiles["a"] * is_bounded + np.floor(profiles["ns_per_byte"])).min()
    return math.ceil(float(least_ns) / NS)


def _describe(profile: np.void, link: Link, samples: list[int]) -> None:
    latency = link.latency
    profile["ns_per_byte"] = 8e9 / link.bandwidth_bit_s
    profile["buffer_bytes"] = link.buffer_bytes
    profile["loss"] = link.loss
    profile["burst_loss"] = link.bursts.loss if link.bursts else 0
    profile["retries"], profile["timeout"] = link.retries, link.timeout_ms * NS
    profile["expiry"] = link.expiry_ms * NS if link.expiry_ms else NEVER
    profile["distribution"] = records.DISTRIBUTIONS.index(latency.distribution)
    if latency.samples_ms:
        profile["a"], profile["b"] = len(samples), len(latency.samples_ms)
        samples.extend(latency.samples_ms)
    else:
        profile["a"] = (latency.value_ms or latency.median_ms or latency.low_ms or 0) * NS
        profile["b"] = latency.sigma or (latency.high_ms or 0) * NS


class _Spells:
    """Collects the two-state processes behind random outages and bursts."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._parts = [np.zeros(0, records.SPELL)]

    def add(self, purpose: str, span: range, rates: Failures | Bursts | None) -> Array | int:
        if rates is None:
            return -1
        stream, members = Stream(self._seed, purpose), np.arange(span.start, span.stop)
        part = np.zeros(len(span), records.SPELL)
        part["key"], part["member"] = stream.key, members
        part["good_ns"], part["bad_ns"] = rates.every_ms * NS, rates.lasts_ms * NS
        # The first look ends this spell, so each starts in the steady state.
        part["bad"] = stream.uniform(members) >= rates.lasts_ms / (rates.lasts_ms + rates.every_ms)
        first = sum(map(len, self._parts))
        self._parts.append(part)
        return first + np.arange(len(span))

    def array(self) -> Array:
        return np.concatenate(self._parts)

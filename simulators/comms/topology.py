"""The nodes and links of the communication network: a tree under the national hub."""

from collections.abc import Sequence

import numpy as np

from cosim.core.arrays import Array, Ints, place_in_group
from cosim.core.errors import suggest

HOMES_PER_CONCENTRATOR = 400  # published: Samarakoon (2012)
OPERATORS = ("dso", "eso", "derms", "supplier", "settlement")
HUB = 0


class Numbering:
    """Numbers things class by class. A name is made on demand, as there may be millions."""

    def __init__(self) -> None:
        self.count = 0
        self.classes: dict[str, range] = {}
        self._names: dict[str, Sequence[str]] = {}

    def add(self, kind: str, members: int | Sequence[str]) -> Ints:
        """Add a class, given its size or its members' full names."""
        if not isinstance(members, int):
            self._names[kind] = members
        size = members if isinstance(members, int) else len(members)
        self.classes[kind] = range(self.count, self.count + size)
        self.count += size
        return self.of(kind)

    def of(self, kind: str) -> Ints:
        return np.arange(self.classes[kind].start, self.classes[kind].stop)

    def kind(self, number: int) -> str:
        return next(kind for kind, span in self.classes.items() if number in span)

    def name(self, number: int) -> str:
        kind = self.kind(number)
        member = number - self.classes[kind].start
        return self._names[kind][member] if kind in self._names else f"{kind}:{member}"

    def names(self, numbers: Ints) -> Array:
        distinct, position = np.unique(numbers, return_inverse=True)
        names: list[str] = []
        ends = np.searchsorted(distinct, [span.stop for span in self.classes.values()]).tolist()
        for (kind, span), end in zip(self.classes.items(), ends, strict=True):
            if end > len(names):
                members, given = (
                    (distinct[len(names) : end] - span.start).tolist(),
                    self._names.get(kind),
                )
                names += [given[m] if given else f"{kind}:{m}" for m in members]
        return np.array(names, dtype=object)[position]

    def find(self, name: str) -> range:
        """The numbers of a class, or of one member. Raises `KeyError` with a remedy."""
        if name in self.classes:
            return self.classes[name]
        kind, _, member = name.partition(":")
        span = self.classes.get(kind, range(0))
        if name in self._names.get(kind, ()):
            return span[self._names[kind].index(name) :][:1]
        if span and kind not in self._names:
            if member.isdecimal() and int(member) < len(span):
                return span[int(member) :][:1]
            raise KeyError(f"These run from {kind}:0 to {kind}:{len(span) - 1}.")
        named = [name for names in self._names.values() for name in names]
        raise KeyError(suggest(name, [*self.classes, *named]))


class Topology:
    """Follows the electrical network: home, meter, concentrator, substation, hub.

    Each node but the hub has a `parent`, whose number is lower, and an `uplink` to it. A message
    between two operators also crosses its sender's own WAN link, its `trunk`.
    """

    def __init__(
        self,
        substations: Sequence[str],
        aggregators: int,
        home_transformer: Ints,
        home_substation: Ints,
        site_substation: Ints,
        der_substation: Ints,
    ) -> None:
        concentrator = _concentrators(home_transformer)
        first_home = np.unique(concentrator, return_index=True)[1]
        counts = {
            "concentrator": len(first_home),
            "site": len(site_substation),
            "der": len(der_substation),
        }
        self.nodes = nodes = Numbering()
        for name in ("hub", *OPERATORS):
            nodes.add(name, [name])
        nodes.add("aggregator", aggregators)
        self.operators = np.arange(HUB + 1, nodes.count)
        stations = nodes.add("substation", [f"substation:{name}" for name in substations])
        local = np.concatenate([nodes.add(kind, count) for kind, count in counts.items()])
        meters = nodes.add("meter", len(concentrator))
        homes = nodes.add("home", len(concentrator))

        self.links = links = Numbering()
        operators = list(nodes.names(self.operators))
        access = links.add("operator", [f"operator:{name}" for name in operators])
        wan = links.add("wan", [f"wan:{name}" for name in (*operators, *substations)])
        man = links.add("man", [f"man:{name}" for name in nodes.names(local)])
        nan = links.add("nan", counts["concentrator"])
        han = links.add("han", len(homes))

        self.parent = np.full(nodes.count, -1, dtype=np.int32)
        self.uplink, self.trunk = self.parent.copy(), self.parent.copy()
        self.trunk[self.operators] = wan[: len(operators)]
        station = np.concatenate([home_substation[first_home], site_substation, der_substation])
        for members, parent, uplink in (
            (self.operators, HUB, access),
            (stations, HUB, wan[len(operators) :]),
            (local, stations[station], man),
            (meters, nodes.of("concentrator")[concentrator], nan[concentrator]),
            (homes, meters, han),
        ):
            self.parent[members], self.uplink[members] = parent, uplink

    def node(self, name: str) -> int:
        return self.nodes.find(name)[0]


def _concentrators(transformer: Ints) -> Ints:
    """Each home's concentrator: one for a transformer, or more where it feeds too many."""
    order = np.argsort(transformer, kind="stable")
    position = place_in_group(transformer)[order]
    concentrator = np.empty(len(order), dtype=np.int64)
    concentrator[order] = np.cumsum(position % HOMES_PER_CONCENTRATOR == 0) - 1
    return concentrator

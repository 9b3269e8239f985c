"""Keeps count of the relief that a population gives under each service, and of its payback."""

import numpy as np

from cosim.agents.orders import FOR_ESO, RESERVE, RESPONSE, SERVICES, TRIAD
from cosim.core.arrays import Bools, Floats, Ints, compiled

_Members = tuple[Ints, Ints, Floats, Bools]


class Relief:
    """Arrays have an entry for each enrolled member, or for each service. `bus` has the members'.

    `given_kw` is under orders, and `after_kw`, which is mostly negative, follows them.
    """

    def __init__(self, bus: Ints, buses: int) -> None:
        self._bus, self._buses = bus, buses
        self._service_kw = self.given_kw, self.after_kw = np.zeros((2, len(SERVICES)))
        self.delivered_kwh = np.zeros(len(SERVICES))
        self.payback_kwh = 0.0
        self._net_kwh = np.zeros(len(bus))
        self._given_kwh = np.zeros((len(SERVICES), len(bus)))
        self._rows = np.zeros(0, np.int64)
        self._mix = np.zeros((0, len(SERVICES)))
        self._is_on = np.zeros(0, bool)
        self._kw, self._kwh = np.zeros((2, 0))
        self._has_causes = [False, False]

    def share_out(self, mix: Floats, is_called: Bools, live: Bools) -> None:
        """Only a member with supply that has had an order can give relief, or pay it back."""
        self._book()
        self._rows = np.flatnonzero((np.einsum("ij->i", mix) > 0) & live)
        self._mix = mix.take(self._rows, axis=0)
        self._is_on = is_called[self._rows]
        self._kw, self._kwh = np.zeros((2, len(self._rows)))
        self._service_kw[:] = 0
        self._has_causes = [bool(self._mix[:, services].any()) for services in (FOR_ESO, TRIAD)]

    def set(self, kw: Floats) -> dict[str, Floats]:
        """Returns the change in demand at each bus, by the fields of `Demand` that name a cause."""
        if not len(self._rows):
            return {}
        bus_kw = np.zeros((2, self._buses))
        _add_up(self._members, kw, self._kw, self._service_kw, bus_kw)
        causes = enumerate(("eso_kw", "supplier_kw"))
        return {name: bus_kw[row] for row, name in causes if self._has_causes[row]}

    def giving_kw(self, service: int) -> tuple[Ints, Floats]:
        """The members that may be giving relief, and what each gives under this service."""
        return self._rows, self._mix[:, service] * self._is_on * self._kw

    def hold(self, hours: float) -> None:
        if len(self._rows):
            _hold(self._kwh, self._kw, hours)
            _hold(self.delivered_kwh, self.given_kw, hours)
            self.payback_kwh -= sum(self.after_kw.tolist()) * hours

    def take_net_kwh(self) -> Floats:
        """Since it was last taken, less payback."""
        self._book()
        kwh = self._net_kwh
        self._net_kwh = np.zeros_like(self._net_kwh)
        return kwh

    def take_given_kwh(self) -> Floats:
        """Since it was last taken, with a row for each service."""
        self._book()
        kwh = self._given_kwh
        self._given_kwh = np.zeros_like(self._given_kwh)
        return kwh

    def _book(self) -> None:
        _book(self._members, self._kwh, self._net_kwh, self._given_kwh)

    @property
    def _members(self) -> _Members:
        return self._rows, self._bus, self._mix, self._is_on


@compiled
def _hold(kwh: Floats, kw: Floats, hours: float) -> None:
    for i in range(len(kwh)):
        kwh[i] += kw[i] * hours


@compiled
def _add_up(
    members: _Members, all_kw: Floats, kw: Floats, service_kw: Floats, bus_kw: Floats
) -> None:
    """Fill in the last three from every enrolled member's relief."""
    rows, bus, mix, is_on = members
    for service in range(mix.shape[1]):
        service_kw[0, service] = service_kw[1, service] = 0
    for i, row in enumerate(rows):
        kw[i] = own_kw = all_kw[row]
        if own_kw:
            for service in range(mix.shape[1]):
                service_kw[1 - is_on[i], service] += mix[i, service] * own_kw
            bus_kw[0, bus[row]] -= (mix[i, RESERVE] + mix[i, RESPONSE]) * own_kw
            bus_kw[1, bus[row]] -= mix[i, TRIAD] * own_kw


@compiled
def _book(members: _Members, kwh: Floats, net_kwh: Floats, given_kwh: Floats) -> None:
    """Empty `kwh` into every enrolled member's accounts."""
    rows, _, mix, is_on = members
    for i, row in enumerate(rows):
        net_kwh[row] += kwh[i]
        if is_on[i]:
            for service in range(mix.shape[1]):
                given_kwh[service, row] += mix[i, service] * kwh[i]
        kwh[i] = 0

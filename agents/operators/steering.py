"""Sends DERs their set-points, for the DERMS or the DSO, and records those that change."""

import numpy as np

from cosim.agents.bands import SET_POINT_BYTES
from cosim.agents.operators.operator import Operator
from cosim.core.arrays import Bools, Floats


class Steering:
    def __init__(self, sender: Operator, kind: str) -> None:
        self._sender, self._kind, self._version = sender, kind, 0
        self.nodes = sender.office.topology.nodes.of("der")
        self.values: Floats = np.full((2, len(self.nodes)), np.nan)
        """The last that were sent: a row for kW and one for kvar, with NaN for none."""

    @property
    def is_steering(self) -> bool:
        return not np.isnan(self.values).all()

    def send(self, now: int, values: Floats, cause: int, to: Bools | bool = True) -> None:
        """Those in force are sent again each time, lest they lapse. A release is sent once."""
        was = self.values
        sender = self._sender
        self.values = values
        rows = np.flatnonzero(~(np.isnan(values) & np.isnan(was)).all(axis=0) & to)
        if not len(rows):
            return
        self._version += 1
        body = {"values": values.T[rows], "version": np.full(len(rows), self._version)}
        ids = sender.office.outbox.send(
            self._kind, sender.node, self.nodes[rows], now, SET_POINT_BYTES, cause, **body
        )
        is_new = np.sum(~np.isclose(values, was, equal_nan=True), axis=0)[rows] > 0
        kw, kvar = values[:, rows[is_new]]
        columns = {"der": rows[is_new], "kw": kw, "kvar": kvar, "message_id": ids[is_new]}
        sender.recorder.add("set_points", time=now, sender=sender.name, **columns)

"""Automatic voltage control: each busbar's transformers tap together, on its own voltage."""

import copy
from typing import Any

import numpy as np

from cosim.core.arrays import Bools, Complexes, Floats, Ints
from cosim.core.units import SECOND
from cosim.input.networks.checks import has_working_taps, tap_changer_types
from cosim.simulators.grid.fast_path import Flow
from cosim.simulators.grid.network import Network, State
from cosim.simulators.grid.power_flow import PowerFlow
from cosim.simulators.grid.settings import TapControl

_BAND_STEPS = 0.75  # assumed: over half a step, or the changer would hunt
_MOST_MOVES = 40
_STEP_MS = 10 * SECOND  # assumed: what a changer needs between steps


def controllable(trafo: Any) -> Any:
    """Which transformers can hold their busbar's voltage."""
    usable = has_working_taps(trafo) & (trafo["vn_lv_kv"] >= 1) & trafo["in_service"]
    usable &= trafo["tap_min"].notna() & trafo["tap_max"].notna()
    has_step = trafo["tap_step_percent"].astype(float).abs() > 0
    return usable & has_step & (tap_changer_types(trafo) != "Ideal")


class TapChangers:
    """`node` labels buses that closed switches join; `given_vm_pu` is the net as it was loaded."""

    def __init__(
        self, network: Network, settings: TapControl, node: Ints, given_vm_pu: Floats
    ) -> None:
        trafo = network.net.trafo[controllable(network.net.trafo) & settings.enabled]
        self._rows = trafo.index.to_numpy()
        self._bus = trafo["lv_bus"].to_numpy(np.int64)
        self._given, self._low, self._high, step = (
            trafo[f"tap_{name}"].to_numpy(float) for name in ("pos", "min", "max", "step_percent")
        )
        self._position = self._given.copy()
        self._state: State = {}
        self._raises = np.where(trafo["tap_side"] == "hv", -1.0, 1.0) * np.sign(step)
        # Transformers in parallel share one relay, so that their taps do not run apart.
        self._relay = np.unique(node[self._bus], return_inverse=True)[1]
        widest = np.zeros(len(trafo))
        np.maximum.at(widest, self._relay, np.abs(step))
        self._band_pu = _BAND_STEPS * widest[self._relay] / 100
        self._branch = len(network.net.line) + self._rows
        low_pu, high_pu = network.min_voltage_pu[self._bus], network.max_voltage_pu[self._bus]
        as_given = np.clip(given_vm_pu[self._bus], low_pu + self._band_pu, high_pu - self._band_pu)
        self._target_pu = settings.target_pu or as_given
        self._delay_ms = settings.delay_ms
        self._wanted = np.zeros(len(trafo))
        self._since_ms = np.zeros(len(trafo), dtype=np.int64)
        self._first = np.unique(self._relay, return_index=True)[1]
        self.relays = len(self._first)
        self.busbars = self._bus[self._first]
        self._held, self._held_until_ms = np.zeros((2, self.relays), np.int64)

    def state(self) -> State:
        return self._state

    @property
    def raised(self) -> Ints:
        """The steps by which each relay has raised its busbar from where the file has it."""
        steps = (self._position - self._given) * self._raises
        return np.array(steps[self._first].round(), np.int64)

    def hold(self, relays: Ints, raised: Floats, until_ms: int) -> None:
        """Go to these steps, whatever the voltage, and stay until then. NaN lets a relay go."""
        self._held[relays] = np.clip(np.nan_to_num(raised), -_MOST_MOVES, _MOST_MOVES)
        self._held_until_ms[relays] = np.where(np.isnan(raised), 0, until_ms)

    def stepped(self, raised: Ints | int = 0) -> "TapChangers":
        """A copy with each relay's busbar raised by so many steps, or as far as its taps go."""
        other = copy.copy(self)
        other._position, other._since_ms = self._position.copy(), self._since_ms.copy()
        lowest, highest = self.room()
        other._move(np.clip(raised, lowest, highest)[self._relay] * self._raises)
        return other

    def positions(self) -> dict[int, float]:
        """By row of the transformer table."""
        return dict(zip(self._rows.tolist(), self._position.tolist(), strict=True))

    def room(self) -> tuple[Ints, Ints]:
        """The most steps by which each relay can lower its busbar (negative), and raise it."""
        ends = np.sort((np.array([self._low, self._high]) - self._position) * self._raises, axis=0)
        most = np.full((2, self.relays), np.inf)
        for side in range(2):
            np.minimum.at(most[side], self._relay, np.abs(ends[side]))
        return -most[0].astype(np.int64), most[1].astype(np.int64)

    def act(self, now: int, flow: Flow) -> int:
        """Move the taps whose voltage has been out of band for the delay, and those held.

        Returns how many moved on load. One that is out of service only follows its partner.
        """
        wanted = self._wanted_moves(flow)
        delay_ms = np.array(self._delay_ms)
        is_changed = wanted != self._wanted
        if np.count_nonzero(is_held := now < self._held_until_ms):
            steps = np.sign(np.clip(self._held - self.raised, *self.room()))
            is_held = is_held[self._relay]
            ordered = steps[self._relay] * self._raises
            wanted = np.where(is_held, ordered, wanted)
            delay_ms = np.where(is_held, _STEP_MS, delay_ms)
            is_changed &= ~is_held
        self._since_ms[is_changed] = now
        self._wanted = wanted
        if not np.count_nonzero(wanted):
            return 0
        due = (wanted != 0) & (now - self._since_ms >= delay_ms)
        self._move(wanted * due)
        self._since_ms[due] = now
        return int((due & (flow.loading_percent[self._branch] > 0)).sum())

    def settle(self, solver: PowerFlow, switches: State, demand_kva: Complexes) -> Flow:
        """The flow once every tap has had time to move."""
        for _ in range(_MOST_MOVES):
            solver.set_state(switches | self.state())
            flow = solver.solve(demand_kva)
            if not (wanted := self._wanted_moves(flow)).any():
                break
            self._move(wanted)
        return flow

    def _move(self, steps: Floats) -> None:
        self._position += steps
        moved = np.flatnonzero(self._position != self._given)
        self._state = {
            ("trafo", int(self._rows[i]), "tap_pos"): float(self._position[i]) for i in moved
        }

    def _wanted_moves(self, flow: Flow) -> Floats:
        error = flow.vm_pu[self._bus] - self._target_pu
        if not np.count_nonzero(is_out := np.abs(error) > self._band_pu):
            return np.zeros(len(error))
        moves = np.where(is_out, -np.sign(error) * self._raises, 0.0)
        after = self._position + moves
        at_limit = self._any_on_relay((after < self._low) | (after > self._high))
        # A busbar that is fed from elsewhere would run its idle transformers to their last tap.
        in_use = self._any_on_relay(flow.loading_percent[self._branch] > 0)
        return np.where(in_use & ~at_limit, moves, 0.0)

    def _any_on_relay(self, flags: Bools) -> Bools:
        return np.bincount(self._relay, flags)[self._relay] > 0

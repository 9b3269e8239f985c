"""Times a three-phase step beside `runpp_3ph`, on the IEEE European low-voltage feeder.

Every step has new random demand: each home draws up to 2 kW, and a third of them charge a car.
That is further from the last solution than a run's steps are. Exits 1 if the step is under 30
times as fast as the quicker way of calling `runpp_3ph`, or a voltage is over 1e-3 pu from it.
"""

import argparse
import copy
import statistics
import sys
import time
import warnings

import numpy as np
import pandapower as pp
from pandapower.networks import ieee_european_lv_asymmetric

from cosim.simulators.grid.network import Network
from cosim.simulators.grid.three_phase import ThreePhaseFlow

LEAST_RATIO, MOST_GAP_PU = 30, 1e-3
P, Q, VM = ([name.format(x) for x in "abc"] for name in ("p_{}_mw", "q_{}_mvar", "vm_{}_pu"))
WAYS = {"plain": {}, "recycled": {"recycle": {"bus_pq": True, "gen": False, "Ybus": True}}}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=30)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    net, random = ieee_european_lv_asymmetric(), np.random.default_rng(1)
    nets = {way: copy.deepcopy(net) for way in WAYS}
    on_phase, bus = net.asymmetric_load[P].to_numpy() > 0, net.asymmetric_load["bus"].to_numpy()
    net.asymmetric_load["in_service"] = False
    solver = ThreePhaseFlow(Network(net, phases=3))
    seconds: dict[str, list[float]] = {way: [] for way in ("ours", *WAYS)}
    gap_pu = 0.0
    for _ in range(options.steps + 1):
        kw = random.uniform(0, 2, len(bus)) + 7.36 * (random.random(len(bus)) < 1 / 3)
        kva = on_phase * (kw * (1 + 0.2j))[:, None]
        demand_kva = np.zeros((3, len(net.bus)), complex)
        demand_kva[:, bus] = kva.T
        started = time.perf_counter()
        flow = solver.solve(demand_kva)
        seconds["ours"].append(time.perf_counter() - started)
        for way, theirs in nets.items():
            theirs.asymmetric_load[P + Q] = np.hstack([kva.real, kva.imag]) / 1000
            started = time.perf_counter()
            pp.runpp_3ph(theirs, **WAYS[way])
            seconds[way].append(time.perf_counter() - started)
        gaps_pu = np.abs(flow.phases.vm_pu - nets["plain"].res_bus_3ph[VM].to_numpy().T)
        gap_pu = float(np.maximum(gap_pu, gaps_pu.max()))
    # The first step compiles, and builds the matrices.
    ms = {way: 1000 * statistics.median(times[1:]) for way, times in seconds.items()}
    print(
        f"Median step: ours {ms['ours']:.2f} ms, runpp_3ph {ms['plain']:.0f} ms, "
        f"and with recycle {ms['recycled']:.0f} ms"
    )
    ratio = min(ms[way] for way in WAYS) / ms["ours"]
    targets = {
        f"{ratio:.0f} times as fast. Target, at least {LEAST_RATIO}": ratio >= LEAST_RATIO,
        f"Largest gap {gap_pu:.1e} pu. Target, at most {MOST_GAP_PU:g}": gap_pu <= MOST_GAP_PU,
    }
    for text, is_met in targets.items():
        print(f"{text}: {'met' if is_met else 'MISSED'}")
    return int(not all(targets.values()))


if __name__ == "__main__":
    sys.exit(main())

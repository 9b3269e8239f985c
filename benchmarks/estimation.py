"""Times an estimate beside pandapower's, on the same network and measurements.

Every bus has an old sum of P and Q. The live readings are voltages, and P and Q into lines. Ours
also weighs its readings and gives each voltage's standard deviation, which pandapower's does not.
Exits 1 if ours is under ten times as fast, or if the two disagree.
"""

import argparse
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.estimation import estimate
from threadpoolctl import threadpool_limits

from cosim.scenarios.generic import generic_network
from cosim.simulators.estimation.estimator import Estimator
from cosim.simulators.estimation.readings import Kind, Readings
from cosim.simulators.grid.network import Network
from cosim.simulators.grid.power_flow import PowerFlow
from cosim.simulators.grid.reference import runpp
from cosim.simulators.grid.settings import Generic

LEAST_RATIO, AGREEMENT_PU = 10, 1e-5
SIZES = ((1, 10), (4, 5), (4, 30), (4, 100), (25, 100), (244, 100))  # primaries, live readings
MOST_COMPARED_BUSES = 1500  # pandapower's estimator holds dense matrices


def milliseconds(work: Callable[[], Any], times: int) -> float:
    start = time.perf_counter()
    for _ in range(times):
        work()
    return 1000 * (time.perf_counter() - start) / times


def live_readings(net: Any, count: int, random: np.random.Generator) -> Readings:
    """From the net's solution. The first is the source's voltage."""
    lines = random.choice(len(net.line), count // 3, replace=False)
    buses = np.append(0, 1 + random.choice(len(net.bus) - 1, count - 2 * len(lines) - 1, False))
    exact = Readings.joined(
        Readings(Kind.VOLTAGE, buses, net.res_bus["vm_pu"][buses], 0.002),
        Readings(Kind.BRANCH_P, lines, 1000 * net.res_line["p_from_mw"][lines], 10),
        Readings(Kind.BRANCH_Q, lines, 1000 * net.res_line["q_from_mvar"][lines], 10),
    )
    return exact._replace(value=random.normal(exact.value, exact.sd))


def measurements(demand_kva: Any, sd_kva: Any, readings: Readings) -> pd.DataFrame:
    """The same, as pandapower takes them. Bus 0 is the source."""
    rows = [
        (name, "bus", bus, part(demand_kva[bus]) / 1000, part(sd_kva[bus]) / 1000, None)
        for name, part in (("p", np.real), ("q", np.imag))
        for bus in range(1, len(demand_kva))
    ]
    for kind, place, value, sd, _ in zip(*readings.columns(), strict=True):
        if kind == Kind.VOLTAGE:
            rows.append(("v", "bus", place, value, sd, None))
        else:
            rows.append(("pq"[kind % 2], "line", place, value / 1000, sd / 1000, "from"))
    columns = ["measurement_type", "element_type", "element", "value", "std_dev", "side"]
    return pd.DataFrame(rows, columns=columns).assign(name=None)


def compare(primaries: int, count: int, rounds: int) -> bool:
    net, random = generic_network(Generic(primaries=primaries), None), np.random.default_rng(1)
    buses, loads = len(net.bus), net.load["bus"].to_numpy()
    demand_kva = np.zeros(buses, complex)
    np.add.at(demand_kva, loads, 600 * (net.load["p_mw"] + 1j * net.load["q_mvar"]).to_numpy())
    sd_kva = np.where(demand_kva != 0, 0.2 * demand_kva, 1 + 1j)
    net.load = net.load.iloc[:0]
    solver = PowerFlow(Network(net))
    solver.solve(0 * demand_kva)
    circuit = solver.circuit()
    p_kw, q_kvar = (random.normal(part(demand_kva), part(sd_kva)) for part in (np.real, np.imag))
    pp.create_loads(net, net.bus.index, p_kw / 1000, q_kvar / 1000)
    runpp(net)
    readings, estimator = live_readings(net, count, random), Estimator(circuit)

    def ours() -> tuple[Any, Any]:
        found = estimator.estimate(demand_kva, sd_kva, readings, source_sd_pu=np.nan)
        return found.vm_pu, found.vm_sd_pu

    def theirs() -> None:
        # It is handed the true state to start from, which can only help it.
        if not estimate(net, init="results")["success"]:
            raise RuntimeError("pandapower's estimator did not converge.")

    vm_pu, set_up_ms = ours()[0], milliseconds(lambda: Estimator(circuit), 3)
    label = f"{buses:6,} buses {count:4} live readings   set-up {set_up_ms:5.1f} ms"
    if buses > MOST_COMPARED_BUSES:
        our_ms = statistics.median(milliseconds(ours, 2) for _ in range(rounds))
        print(f"{label}   ours {our_ms:6.2f} ms", flush=True)
        return bool(np.isfinite(vm_pu).all())
    net.measurement = measurements(demand_kva, sd_kva, readings)
    theirs()
    gap_pu = np.abs(vm_pu - net.res_bus_est["vm_pu"].to_numpy()).max()
    turns = [(milliseconds(ours, 20), milliseconds(theirs, 1)) for _ in range(rounds)]
    our_ms, their_ms = np.median(turns, axis=0)
    ratio = statistics.median(slow / quick for quick, slow in turns)
    print(
        f"{label}   ours {our_ms:6.2f} ms   pandapower {their_ms:6.0f} ms   "
        f"ratio {ratio:4.0f}   gap {gap_pu:.0e} pu",
        flush=True,
    )
    return bool(ratio >= LEAST_RATIO and gap_pu < AGREEMENT_PU)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    warnings.filterwarnings("ignore", module="pandapower")
    with threadpool_limits(1):
        met = [compare(*size, options.rounds) for size in SIZES]
    target = f"at least {LEAST_RATIO} times as fast and within {AGREEMENT_PU:.0e} pu"
    print(f"Target, {target}: {'met' if all(met) else 'MISSED'}")
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())

"""Sets the time to find a capability with 100 DERs beside that with 10. Exits 1 on a miss.

Each time is for the whole of `cosim.capability`: both ranges, their bands and the P-Q chart.
"""

import statistics
import sys
import time
from typing import Any

import numpy as np
import pandapower as pp

import cosim
from cosim.scenarios.generic import generic_network
from cosim.simulators.grid.settings import Generic

MOST_GROWTH, ROUNDS = 12, 3
CONTINGENCIES = ["Primary 1 T1"]


def network(ders: int, seed: int) -> Any:
    """The same 40 MVA of DERs however many they are, so that the network's limits bind alike."""
    net, random = generic_network(Generic(primaries=4), None), np.random.default_rng(seed)
    net.load["scaling"], mva = 0.6, 40 / ders
    prices = {"utilisation_gbp_mvarh": random.uniform(1, 9, ders)}
    prices["utilisation_gbp_mwh"] = random.uniform(50, 250, ders)
    limits = {"min_q_mvar": -mva, "max_q_mvar": mva, "min_p_mw": 0, "max_p_mw": mva}
    pp.create_sgens(net, random.choice(net.load["bus"], ders), 0.3 * mva, **limits, **prices)
    return net


def seconds(ders: int, seed: int) -> float:
    net, started = network(ders, seed), time.perf_counter()
    cosim.capability(net, contingencies=CONTINGENCIES)
    return time.perf_counter() - started


def main() -> int:
    seconds(3, 0)  # loads the compiled code
    counts = (10, 100, 1000)
    rounds = [[seconds(count, seed) for count in counts] for seed in range(ROUNDS)]
    times = [statistics.median(column) for column in zip(*rounds, strict=True)]
    for count, taken in zip(counts, times, strict=True):
        print(f"{count:,} DERs: {taken:.2f} s, {taken / times[0]:.1f} times the first")
    is_met = times[1] <= MOST_GROWTH * times[0]
    print(f"Target, at most {MOST_GROWTH} times from 10 to 100: {'met' if is_met else 'MISSED'}")
    return int(not is_met)


if __name__ == "__main__":
    sys.exit(main())

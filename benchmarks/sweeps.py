"""Times a sweep with one worker and with two, and watches memory over a long one.

The two take turns, as a shared machine's speed drifts. Exits 1 if a target is missed.
"""

import argparse
import statistics
import sys
import time

import psutil

import cosim

LEAST_RATIO, MOST_GROWTH = 1.7, 0.05
VARY = {"comms.links.wan.latency": ["1 s", "1 min"]}
SHORT = {"start": "2026-01-14 16:15", "duration": "30 min"}


def seconds(workers: int, runs: int) -> float:
    """All of the sweep: its checks, starting the workers, the runs and the tables."""
    started = time.perf_counter()
    cosim.sweep("evening-peak", vary=VARY, replications=runs // 2, workers=workers)
    return time.perf_counter() - started


def memory_mb(runs: int) -> list[tuple[float, float]]:
    """Of this process and of its largest worker, after each run."""
    own, samples = psutil.Process(), []

    def sample(share: float) -> None:
        workers = [child.memory_info().rss for child in own.children()]
        samples.append((own.memory_info().rss / 1e6, max(workers, default=0) / 1e6))

    cosim.sweep(
        "evening-peak", SHORT, vary=VARY, replications=runs // 2, workers=2, progress=sample
    )
    return samples[1:]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=24, help="in each timed sweep")
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--long", type=int, default=200, help="runs in the sweep for memory")
    options = parser.parse_args()
    cosim.run("evening-peak", SHORT)  # imports and compiles
    ratios = []
    for _ in range(options.rounds):
        one, two = (seconds(workers, options.runs) for workers in (1, 2))
        ratios.append(one / two)
        print(
            f"{options.runs} runs: {one:.0f} s and {two:.0f} s, ratio {one / two:.2f}", flush=True
        )
    samples, tenth, growths = memory_mb(options.long), options.long // 10, []
    for name, series in zip(("Main process", "Worker"), zip(*samples, strict=True), strict=True):
        early, late = (
            statistics.median(series[tenth : 2 * tenth]),
            statistics.median(series[-tenth:]),
        )
        growths.append(late / early - 1)
        print(f"{name}: {early:.0f} MB in the second tenth, {late:.0f} MB in the last")
    is_met = statistics.median(ratios) >= LEAST_RATIO and max(growths) < MOST_GROWTH
    target = f"{LEAST_RATIO} times, with memory within {MOST_GROWTH:.0%}"
    verdict = "met" if is_met else "MISSED"
    print(f"Median ratio {statistics.median(ratios):.2f}. Target, {target}: {verdict}")
    return int(not is_met)


if __name__ == "__main__":
    sys.exit(main())

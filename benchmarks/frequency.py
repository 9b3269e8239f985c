"""Times a ten-minute frequency event beside three quiet days of the same scenario.

The event is a heavy one: all five groups and every device are enrolled, each home has its
own delay, and the frequency falls far enough to trip them all. Exits 1 if the event takes longer.
"""

import argparse
import statistics
import sys

import cosim

EVERYTHING = ("cold", "wet", "cooking", "inline", "lighting", "cars", "heat_pumps", "batteries")


def seconds(homes: int, duration: str, loss_mw: int) -> float:
    """Building the models, the run and writing its tables."""
    response = dict.fromkeys(EVERYTHING, 1) | {"delay": {"preset": "rig"}}
    overrides = {
        "duration": duration,
        # With all of GB enrolled, homes would shed so much that the frequency soared.
        "households": {"count": homes, "represents": 4_000_000, "frequency_response": response},
        "frequency.losses": [{"at": "30 s", "size": f"{loss_mw} MW"}] * bool(loss_mw),
    }
    result = cosim.run("low-inertia", overrides)
    if bool(result.summary["lighting_off_s"]) != bool(loss_mw):
        raise RuntimeError("The event must trip every group, and the quiet days none.")
    return float(result.manifest["wall_time_s"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--homes", type=int, default=40_000)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    seconds(100, "1 min", 2200)  # compiles the kernels
    ratios = []
    for _ in range(options.rounds):
        event_s, quiet_s = seconds(options.homes, "10 min", 2200), seconds(options.homes, "3 d", 0)
        ratios.append(event_s / quiet_s)
        print(
            f"event {event_s:5.1f} s   three days {quiet_s:5.1f} s   ratio {ratios[-1]:.2f}",
            flush=True,
        )
    ratio = statistics.median(ratios)
    print(f"Median ratio {ratio:.2f}. Target, at most 1: {'met' if ratio <= 1 else 'MISSED'}")
    return int(ratio > 1)


if __name__ == "__main__":
    sys.exit(main())

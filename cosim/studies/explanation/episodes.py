"""The spells of a run in which a limit was broken."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cosim.core.units import MINUTE
from cosim.core.words import counted, minutes
from cosim.studies.explanation.records import Records


class Episode(NamedTuple):
    """From the first power flow that broke a limit to the first that did not, or the run's end."""

    start_ms: int
    last_ms: int
    end_ms: int
    trouble: str
    substation: str


def episodes_of(records: Records, network: pd.DataFrame, column: str) -> list[Episode]:
    is_bad = ((network[column] != "") | ~network["converged"]).to_numpy()
    edges = np.flatnonzero(np.diff(is_bad, prepend=False, append=False))
    times = network["time"].tolist()
    times.append(records.clock.end_ms if records.run.finished else max(times, default=0) + 1)
    episodes = []
    for first, after in edges.reshape(-1, 2).tolist():
        name = network[column].iat[first]
        state = "overloaded" if column == "overloaded" else "outside its voltage limits"
        trouble = f"{name} was {state}" if name else "The power flow had no solution"
        if name and network[column].iloc[first:after].nunique() > 1:
            trouble = f"The network, first at {name}, was {state}"
        substation = network["substation"].iat[first]
        episodes.append(Episode(times[first], times[after - 1], times[after], trouble, substation))
    return episodes


def other_spells(records: Records, episodes: list[Episode], chosen: Episode) -> str:
    if not (rest := [(e.end_ms - e.start_ms, e.start_ms) for e in episodes if e != chosen]):
        return ""
    total = minutes(sum(length_ms for length_ms, _ in rest) / MINUTE)
    longest = "from" if len(rest) == 1 else "in all, the longest from"
    spells, when = counted(len(rest), "other spell"), records.when(max(rest)[1])
    return f" The run has {spells} of {total} {longest} {when}."

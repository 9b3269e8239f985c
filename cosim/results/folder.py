"""A run's folder, read back."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from cosim.core.clock import Clock
from cosim.core.errors import CosimError, InputError, Problem, suggest
from cosim.input.text_file import decode, read_bytes
from cosim.input.yaml_file import parse_yaml
from cosim.results.custody import MANIFEST, read_manifest, refusal, result_in
from cosim.results.run_files import NETWORK, SCENARIO, SUMMARY
from cosim.results.tables import TABLES

Condition = tuple[str, str, Any]


class Folder:
    """What runs and sweeps have in common."""

    def __init__(self, path: Path) -> None:
        place = result_in(path)
        if (manifest := read_manifest(place)) is None:
            fault = f"has no readable {MANIFEST}. Give a folder that a run or a sweep wrote."
            raise refusal(path, fault)
        self.path, self.manifest = place.absolute(), manifest

    @property
    def scenario_text(self) -> str:
        return decode(read_bytes(self.path / SCENARIO), str(self.path / SCENARIO))

    @cached_property
    def scenario(self) -> dict[str, Any]:
        """Every key, resolved."""
        return dict(parse_yaml(self.scenario_text, str(self.path / SCENARIO), [])[0])

    @property
    def finished(self) -> bool:
        return bool(self.manifest["finished"])


class RunFolder(Folder):
    @property
    def notes(self) -> list[str]:
        """What was assumed or left out, in plain words."""
        return list(self.manifest["notes"])

    @property
    def phases(self) -> int:
        """3 if each phase was solved, and 1 if the network was taken as balanced."""
        return int(self.manifest.get("phases", 1))

    @cached_property
    def clock(self) -> Clock:
        start, end = (datetime.fromisoformat(self.manifest[key]) for key in ("start", "end"))
        return Clock(start, (end - start) // timedelta(milliseconds=1))

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The run's figures. It is empty if the run did not finish."""
        try:
            return dict(json.loads((self.path / SUMMARY).read_bytes())) if self.finished else {}
        except (OSError, ValueError):
            raise self._damaged(SUMMARY) from None

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        return list(TABLES)

    def table(self, name: str, *where: Condition) -> pd.DataFrame:
        """One of the run's tables, with times in UTC. `where` is like `("kind", "==", "bid")`."""
        return pa.concat_tables(self._parts(name, where)).to_pandas(use_threads=False)

    def chunks(self, name: str) -> Iterator[pd.DataFrame]:
        """A table in pieces, for one that is too long to hold. The first is empty."""
        return (part.to_pandas(use_threads=False) for part in self._parts(name, ()))

    def finder(self, name: str, column: str) -> Callable[[Iterable[int]], pd.DataFrame]:
        """Finds a table's rows by their ids in a column, and reads only the groups that hold any.

        Ids are in no order, so the file's statistics cannot rule a group out.
        """
        _, *known = (part[column] for part in self._parts(name, (), [column]))

        def find(ids: Iterable[int]) -> pd.DataFrame:
            wanted = pa.array(map(int, ids), pa.int64())
            groups = [n for n, own in enumerate(known) if pc.any(pc.is_in(own, wanted)).as_py()]
            parts = self._parts(name, [(column, "in", wanted)], groups=groups)
            return pa.concat_tables(parts).to_pandas(use_threads=False)

        return find

    def tick(self, time: str | datetime) -> int:
        """Milliseconds from the start to a time within the run: a datetime, or as in a scenario."""
        clock = self.clock
        try:
            time_ms = clock.resolve(time.isoformat() if isinstance(time, datetime) else str(time))
        except ValueError as error:
            raise InputError(Problem(str(error))) from None
        if not 0 <= time_ms <= clock.end_ms:
            span = f"from {clock.show(0)} to {clock.show(clock.end_ms)}"
            raise InputError(Problem(f"{clock.show(time_ms)} is outside the run, which is {span}."))
        return time_ms

    def elements_at(self, time: str | datetime) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The rows of `buses` and of `branches` for the last recorded time up to this one."""
        moment = self.clock.start + timedelta(milliseconds=self.tick(time))
        earlier = self._parts("buses", [("time", "<=", moment)], ["time"])
        if not (lasts := [part["time"][-1].as_py() for part in earlier if len(part)]):
            raise CosimError("The run stopped before its first power flow.")
        then = ("time", "==", lasts[-1])
        return self.table("buses", then), self.table("branches", then)

    def net_at(self, time: str | datetime) -> Any:
        """The pandapower net as it was at the last recorded time up to this one.

        The time is a datetime, or as in a scenario. Customers' net demand is one load at each bus.
        After a three-phase run those are asymmetric loads, and the net is ready for `runpp_3ph`.
        """
        import pandapower as pp

        from cosim.input.networks.phases import adapt_to_runpp_3ph, add_phase_loads, live_lines

        buses = self.elements_at(time)[0]
        net = self.network()
        for table in ("load", "asymmetric_load"):
            net[table].loc[self.manifest.get(f"replaced_{table}s", []), "in_service"] = False
        if self.phases == 3:
            phases = self.table("bus_phases", ("time", "==", buses["time"].iat[0]))
            p_kw, q_kvar = (phases.filter(regex=f"^{x}_").to_numpy().T for x in "pq")
            adapt_to_runpp_3ph(net)
            add_phase_loads(net, phases["bus"].to_numpy(), p_kw + 1j * q_kvar)
        else:
            powers = (buses[column].to_numpy() / 1000 for column in ("p_kw", "q_kvar"))
            pp.create_loads(net, buses["bus"].to_numpy(), *powers, name="customers")
        changes = self.table("network_changes", ("time", "<=", buses["time"].iat[0]))
        for element, index, column, value in changes[
            ["element", "index", "column", "value"]
        ].to_numpy():
            net[element].at[index, column] = value if column == "tap_pos" else bool(value)
        if self.phases == 3:
            net.line["in_service"] = live_lines(net)
        return net

    def network(self) -> Any:
        """The pandapower net as it was given to the run."""
        from cosim.input.networks.reader import read_network

        return read_network(self.path / NETWORK, [])

    def _parts(
        self,
        name: str,
        where: Sequence[Condition],
        columns: list[str] | None = None,
        groups: list[int] | None = None,
    ) -> Iterator[pa.Table]:
        """One group of rows at a time, after an empty one. Arrow would read many ahead."""
        if name not in TABLES:
            raise InputError(Problem(f'There is no table "{name}". {suggest(name, TABLES)}'))
        rule = pq.filters_to_expression(list(where)) if where else None
        try:
            (file,) = ds.dataset(self.path / f"{name}.parquet").get_fragments()
            schema = file.physical_schema
            yield schema.empty_table().select(columns or schema.names)
            file = file if groups is None else file.subset(row_group_ids=groups)
            for group in file.split_by_row_group(rule):
                yield group.to_table(columns=columns, filter=rule, use_threads=False)
        except (OSError, pa.ArrowInvalid):
            raise self._damaged(f"{name}.parquet") from None

    def _damaged(self, name: str) -> InputError:
        cause = (
            "is missing or damaged"
            if self.finished
            else "was not closed, as the run was killed or goes on"
        )
        return InputError(Problem(f"{cause}. Run the scenario again.", place=str(self.path / name)))

"""Follows messages on to the customer who acted on them."""

from typing import Any

import pandas as pd

from cosim.studies.explanation.journeys import Journey, chain_to, descendants
from cosim.studies.explanation.records import Records
from cosim.studies.explanation.timeline import Response

_NODES = {"households": "home", "sites": "site", "ders": "der"}
Chain = tuple[list[Journey], Response | None]


def onward(records: Records, ids: list[int]) -> Chain:
    """The chain through one of these messages that took effect first, or else went furthest."""
    generations = descendants(records, ids)
    reached = [*ids, *(id_ for generation in generations for id_ in generation["id"])]
    if len(responses := in_effect(records, records.rows_with("responses", "message_id", reached))):
        is_release = responses["more_kw"] < 0
        first = responses.assign(is_release=is_release).sort_values(
            ["is_release", "starts", "more_kw"], ascending=[True, True, False]
        )
        return chain_of(records, first.iloc[0])
    return chain_to(records, generations[-1]["id"].iat[0] if generations else ids[0]), None


def chain_of(records: Records, row: Any) -> tuple[list[Journey], Response]:
    node = f"{_NODES[row['population']]}:{row['number']}"
    response = Response(node, int(row["time"]), int(row["starts"]), row["kw"], row["more_kw"])
    return chain_to(records, row["message_id"]), response


def in_effect(records: Records, rows: pd.DataFrame) -> pd.DataFrame:
    """Without orders that were withdrawn during their notice, or that the run did not outlast."""
    slow = rows[rows["starts"] > rows["time"]].reset_index()
    ends = records.table("responses", ("kw", "==", 0), ("population", "!=", "households"))
    both = slow.merge(ends, on=["population", "number"], suffixes=("", "_ended"))
    rows = rows.drop(both.loc[both["time_ended"].between(both["time"], both["starts"]), "index"])
    return rows[rows["starts"] < records.clock.end_ms]

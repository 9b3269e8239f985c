"""Reads what sites gave in measured events, in contracted units."""

from collections.abc import Mapping, Sequence

import numpy as np

from cosim.core.arrays import Floats
from cosim.core.words import listed
from cosim.input import csv_file
from cosim.input.demand_file import only_table

_PLAUSIBLE = 20


def read_site_responses(data: bytes, place: str, kinds: Sequence[str]) -> dict[str, Floats]:
    """From a row for each event, by the kind of site."""
    wanted = [("kind", "class", "type"), ("response",)]
    kind, response = csv_file.read_columns(only_table(data, place), wanted, "kind,response")
    numbers = kind.convert(lambda text: kinds.index(text.lower()) if text.lower() in kinds else -1)
    kind.refuse(numbers < 0, f"is not a kind of site. Write {listed(kinds, 'or')}.")
    response.refuse(~response.filled(), "is blank. Write 0 for a failure, or remove the row.")
    values = csv_file.numbers(response)
    fault = "is not in contracted units. Write 1 for the contract's kW, and not kW or a percentage."
    response.refuse(np.abs(values) > _PLAUSIBLE, fault)
    return {name: values[numbers == n] for n, name in enumerate(kinds) if n in numbers}


def responses_csv(responses: Mapping[str, Floats]) -> bytes:
    """A file that `read_site_responses` reads back exactly."""
    rows = (
        f"{kind},{value!r}\n" for kind, values in responses.items() for value in values.tolist()
    )
    return ("kind,response\n" + "".join(rows)).encode()

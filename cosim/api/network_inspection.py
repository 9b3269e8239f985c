"""How a network was understood, and whether it solves as it is given."""

from pathlib import Path

from cosim.core.errors import InputError
from cosim.input.networks.kinds import HEAD_BYTES, kind_of
from cosim.input.networks.names import is_named
from cosim.input.tables.workbook import is_workbook
from cosim.input.text_file import read_bytes
from cosim.report.statements.statement import Findings


def is_network(source: str | Path) -> bool:
    """Whether it is a network file of any kind, a pickle too, or a published network's name."""
    if is_named(source):
        return True
    path = Path(source)
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
        return kind_of(read_bytes(path) if is_workbook(head) else head, path) is not None
    except (OSError, InputError):
        return False


def inspect_network(source: str | Path) -> Findings:
    """Raises `InputError` for one that cannot be read. One that does not solve is a finding."""
    from cosim.input.networks.checks import check_network
    from cosim.input.networks.pandapower_json import parse_network
    from cosim.input.networks.reader import saved_network
    from cosim.report.statements.network import network_statement
    from cosim.studies.network_survey import survey

    notes: list[str] = []
    saved, place = saved_network(source), str(source)
    net = parse_network(saved.text, place, notes)
    check_network(net, place, notes)
    found = {"kind": "network", "source": place, "format": str(saved.kind)} | survey(net, notes)
    found["notes"] = notes
    return Findings(found, network_statement(found, [] if is_named(source) else [Path(source)]))

import functools
import json
import pickle
import socket
import sys
import zipfile

import pandapower as pp
import pytest
from pandapower.control import ConstControl

from cosim.core.errors import InputError
from cosim.input.networks.checks import check_network
from cosim.input.networks.pandapower_json import parse_network
from cosim.input.networks.reader import read_network
from support.models import small_net

TABLES = ["bus", "line", "trafo", "switch", "load", "ext_grid"]


@functools.cache
def saved():
    return pp.to_json(small_net())


def edited(table, edit):
    """The saved network, after `edit` has changed one table's columns, index and data."""
    document = json.loads(saved())
    frame = document["_object"][table]
    content = json.loads(frame["_object"])
    edit(content)
    frame["_object"] = json.dumps(content)
    return json.dumps(document)


def with_cell(table, column, value):
    def edit(content):
        content["data"][0][content["columns"].index(column)] = value

    return edited(table, edit)


def with_entry(name, value):
    document = json.loads(saved())
    document["_object"][name] = value
    return json.dumps(document)


def refusal(text):
    with pytest.raises(InputError) as raised:
        check_network(parse_network(text, "net.json", []), "net.json", [])
    return str(raised.value)


def voltages(net):
    pp.runpp(net, numba=False)
    return net.res_bus["vm_pu"].tolist()


@pytest.fixture
def tripwire(tmp_path, monkeypatch):
    """An importable module. Whatever imports or calls it fails the test."""
    (tmp_path / "tripwire.py").write_text("class Custom: ...\n")
    monkeypatch.syspath_prepend(tmp_path)
    yield {"_module": "tripwire", "_class": "Custom", "_object": "{}"}
    assert sys.modules.pop("tripwire", None) is None


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_a_saved_network_is_read_faithfully_in_any_marked_encoding(tmp_path, encoding):
    path, notes = tmp_path / "net.json", []
    path.write_text(saved(), encoding, newline="\r\n")
    assert pp.toolbox.nets_equal(read_network(path, notes), small_net(), name_selection=TABLES)
    assert notes == []


def test_a_change_to_a_net_does_not_show_when_it_is_read_again():
    notes, text = [], with_entry("user_pf_options", {"init": "flat"})
    first = parse_network(text, "net.json", notes)
    first.load.loc[0, "p_mw"] = 7
    first.std_types["line"].clear()
    again = parse_network(text, "net.json", notes)
    assert again.load["p_mw"][0] == 1 and again.std_types["line"]
    assert len(notes) == 2


@pytest.mark.parametrize(("name", "protocol"), [("net.p", 0), ("net.json", 4)])
def test_a_pickle_is_refused_unopened_whatever_it_is_called(tmp_path, tripwire, name, protocol):
    header = pickle.PROTO + bytes([protocol]) if protocol else b""
    (tmp_path / name).write_bytes(header + b"ctripwire\nCustom\n.")
    with pytest.raises(InputError, match=r"is a pickle.*pandapower\.to_json"):
        read_network(tmp_path / name, [])


def test_an_archive_is_refused_with_the_kinds_that_are_read(tmp_path):
    with zipfile.ZipFile(tmp_path / "net.xlsx", "w") as workbook:
        workbook.writestr("xl/workbook.xml", "<workbook/>")
    with pytest.raises(InputError, match=r"is an archive.*MATPOWER"):
        read_network(tmp_path / "net.xlsx", [])


@pytest.mark.parametrize("name", ["absent.json", "."])
def test_a_path_that_is_not_a_file_is_named(tmp_path, name):
    with pytest.raises(InputError, match=r"(cannot be read|is a folder).* Check the path"):
        read_network(tmp_path / name, [])


@pytest.mark.parametrize(
    "hide",
    [
        json.dumps,
        lambda code: with_entry("extra", code),
        lambda code: with_entry("std_types", {"line": {"odd": [code]}}),
        lambda code: with_cell("bus", "name", code),
        lambda code: with_cell("bus", "name", json.dumps(code)),
        lambda code: json.dumps(json.loads(saved()) | {"_object": with_entry("extra", code)}),
    ],
    ids=["top", "entry", "std_types", "cell", "string in a cell", "net in a string"],
)
def test_a_foreign_module_is_refused_unimported_wherever_it_is_named(tripwire, hide):
    assert "tripwire.Custom, and a network file may not run code" in refusal(hide(tripwire))


def test_a_module_name_that_json_escapes_disguise_is_not_imported(tripwire):
    text = with_cell("bus", "name", tripwire).replace('\\"_module', '\\"\\\\u005fmodule')
    assert parse_network(text, "net.json", []).bus["name"][0] == "{}"


def test_even_an_object_from_a_known_package_is_read_as_plain_data():
    function = {"_module": "pandas", "_class": "function", "_object": "read_pickle"}
    net = parse_network(with_cell("bus", "name", function), "net.json", [])
    assert net.bus["name"][0] == "read_pickle"


def test_a_table_cannot_point_to_another_file(tmp_path):
    frame = json.loads(saved())["_object"]["bus"]
    (tmp_path / "other.json").write_text(frame["_object"])
    text = with_entry("bus", frame | {"_object": str(tmp_path / "other.json")})
    assert "its bus table is damaged" in refusal(text)


def test_controllers_and_saved_options_are_left_out_with_a_note():
    net, notes = small_net(), []
    ConstControl(net, "load", "p_mw", 0)
    pp.set_user_pf_options(net, init="flat")
    read = parse_network(pp.to_json(net), "net.json", notes)
    assert read.controller.empty and not read.user_pf_options
    assert sorted(notes) == [
        "The network's controller table holds Python objects and was left out.",
        "The network's saved power-flow options are ignored.",
    ]


def test_a_truncated_file_is_refused_at_its_last_line():
    text = "\n".join(saved().splitlines()[:20])
    assert refusal(text).startswith("net.json:20  is not valid JSON (it is cut short)")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is not valid JSON"),
        ("function mpc = case9", "is not valid JSON"),
        ('{"bus": 1,}', "is not valid JSON ("),
        ("[1, 2]", "is not a pandapower network"),
        ('{"bus": {"vn_kv": {"0": 11}}, "version": 1.4}', "the bus table lacks the column"),
        pytest.param("[" * 100_000, "nested too deeply", id="bottomless"),
    ],
)
def test_a_file_that_is_something_else_is_refused(text, message):
    assert message in refusal(text)


def test_the_format_of_pandapower_2_is_converted_and_its_taps_still_work():
    expected, old = small_net(tap_pos=-2), small_net(tap_pos=-2)
    dropped = ["tap_changer_type", "id_characteristic_table", "tap_dependency_table"]
    old.trafo = old.trafo.drop(columns=dropped, errors="ignore").assign(tap_phase_shifter=False)
    shares = [column for column in old.load if column.startswith("const_")]
    old.load = old.load.drop(columns=shares).assign(const_z_percent=0.0, const_i_percent=0.0)
    old.version, old.format_version = "2.11.1", "2.11.0"
    net = parse_network(pp.to_json(old), "net.json", [])
    check_network(net, "net.json", [])
    assert net.trafo["tap_changer_type"].tolist() == ["Ratio", "Ratio"]
    assert voltages(net) == pytest.approx(voltages(expected))


def test_a_format_from_the_future_is_refused():
    net = small_net()
    net.version = net.format_version = "99.0.0"
    assert "newer than" in refusal(pp.to_json(net))


@pytest.mark.parametrize(
    "damage",
    [
        lambda: with_entry("line", None),
        lambda: with_entry("line", {"_module": "pandas", "_class": "DataFrame", "_object": "{"}),
        lambda: edited("line", lambda content: content["data"][1].pop()),
        lambda: edited("line", lambda content: content.update(columns=5)),
    ],
    ids=["null", "cut short", "ragged", "no columns"],
)
def test_a_damaged_table_is_named(damage):
    assert "its line table is damaged" in refusal(damage())


@pytest.mark.parametrize("value", [None, "no"])
def test_a_flag_that_is_neither_true_nor_false_is_not_guessed(value):
    message = f"line 0: in_service is {value or 'empty'}. Give true or false."
    assert message in refusal(with_cell("line", "in_service", value))


@pytest.mark.parametrize("quote", [str, json.dumps])
def test_a_table_that_is_an_address_is_not_fetched(quote):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/line.json"
        frame = {"_module": "pandas", "_class": "DataFrame", "_object": quote(address)}
        assert "its line table is damaged" in refusal(with_entry("line", frame))
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize("bus", [2.5, -1, 2**32 + 2, 1e30])
def test_a_bus_that_its_columns_type_cannot_hold_does_not_become_another(bus):
    assert f"load 0: bus is {bus}, which is not in the" in refusal(with_cell("load", "bus", bus))


def test_a_columns_stated_type_cannot_ask_for_memory():
    frame = json.loads(saved())["_object"]["bus"]
    frame["dtype"]["name"] = "S2000000000"
    assert parse_network(with_entry("bus", frame), "net.json", []).bus["name"][0] == "Source"

import copy
import struct
import zlib

import numpy as np
import pandapower as pp
import pytest
from scipy.io import savemat

from cosim.core.errors import InputError
from cosim.input.networks import matlab_file
from cosim.input.networks.checks import check_network
from cosim.input.networks.matlab_file import arrays_of
from cosim.input.networks.matlab_text import variables_of
from cosim.input.networks.reader import read_network
from support.cases import BRANCH, BUS, GEN, matpower_text, slow_voltages

CONVERSIONS = """
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
[F_BUS, T_BUS, BR_R, BR_X] = idx_brch;
volts = mpc.bus(end, BASE_KV) * 1e3;  % not 1e6; it's volts
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R, BR_X]) / (volts^2 / (mpc.baseMVA * 1e6));
factor = 0.8; mpc.bus(:, PD:QD) = mpc.bus(:, PD:QD) ./ 1e3;
mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(factor));
mpc.bus(:, PD) = mpc.bus(:, PD) * factor;
"""


def solved(path, notes=None):
    net = read_network(path, [] if notes is None else notes)
    check_network(net, str(path), [])
    pp.runpp(net, numba=False)
    return net


def voltages(net):
    return dict(net.res_bus["vm_pu"] * np.exp(1j * np.radians(net.res_bus["va_degree"])))


def mat_file(path, compressed=True):
    tables = {"bus": np.array(BUS), "gen": np.array(GEN), "branch": np.array(BRANCH)}
    names = np.array([[f"Bus é{row[0]}"] for row in BUS], object)
    case = {"version": "2", "baseMVA": 100, **tables, "bus_name": names}
    savemat(path, {"mpc": case}, do_compression=compressed)
    return path


def test_every_kind_of_branch_and_generator_gives_the_voltages_of_matpowers_equations(tmp_path):
    ending, notes = "mpc.dcline = [70 20 1 10];\nmpc.gencost = [2 0 0 2 1 0];", []
    (tmp_path / "case.m").write_bytes(f"% Müller\n{matpower_text(ending=ending)}".encode("cp1252"))
    net = solved(tmp_path / "case.m", notes)
    assert voltages(net) == pytest.approx(slow_voltages(), abs=1e-7)
    assert net.line["name"].tolist() == ["70-20", "5-20", "4-6", "70-20 (2)"]
    assert net.line["max_i_ka"][0] == pytest.approx(60 / 132 / 3**0.5)
    assert net.bus.loc[4, ["min_vm_pu", "max_vm_pu"]].tolist() == [0.95, 1.05]
    for said in (
        "out: dcline and gencost",
        "70-5: no rating",
        "300-20: its charging",
        "4-6: given",
    ):
        assert said in " ".join(notes)


def test_a_mat_file_gives_the_same_voltages_and_keeps_its_names(tmp_path):
    net = solved(mat_file(tmp_path / "case.mat"))
    assert voltages(net) == pytest.approx(slow_voltages(), abs=1e-7)
    assert net.bus["name"][300] == "Bus é300"


def test_a_case_in_ohms_and_kva_is_converted_as_its_last_lines_say(tmp_path):
    """8 kW and 6 kvar at 400 V through 0.4 + 0.3j ohm have a closed form."""
    bus = [[1, 3, *[0] * 7, 0.4, 1, 1.1, 0.9], [2, 1, 10, *[0] * 6, 0.4, 1, 1.1, 0.9]]
    gen, branch = [[1, 0, 0, 9, -9, 1, 100, 1, 9, 0]], [[1, 2, 0.4, 0.3, *[0] * 6, 1]]
    (tmp_path / "case.m").write_text(matpower_text(bus, gen, branch, CONVERSIONS), "utf-16")
    volts = 400 * solved(tmp_path / "case.m").res_bus["vm_pu"][2]
    assert volts == pytest.approx(200 + (200**2 - 0.5 * 10_000) ** 0.5, abs=1e-2)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("mpc.x = -2^2 + 2^-1 - 6/3*2;", [[-7.5]]),
        ("mpc.x = 2^3^2", [[64]]),
        ("mpc.x = [1 -2, ... more\n 1d1\n% so\n 6/2 Inf sqrt(4)];", [[1, -2, 10], [3, np.inf, 2]]),
        ("mpc.x = 1;\n%{\nmpc.x = 2;\n%}", [[1]]),
        ("mpc.x = 1; mpc.note = '50%; ]'; mpc.x = 2;", [[2]]),
        ("mpc.x = [1 2]; y = mpc.x; y(1, 1) = 5;", [[1, 2]]),
        ("on = 0; mpc.x = 1;\nif on\n for k = 1:2\n mpc.x = f(k);\n end\nend", [[1]]),
        ("if 1\n mpc.x = 3;\nend\nreturn;\nmpc.x = 4;", [[3]]),
        ("mpc.x = 3;\nif 1\n return\nend\nmpc.x = 4;", [[3]]),
        ("define_constants; mpc.x = [ANGMIN PF APF MU_PMAX];", [[12, 14, 21, 22]]),
        ("function s = mine()\ns.x = 7;\nend", [[7]]),
        ("function [baseMVA, x] = old\nx = 8;", [[8]]),
    ],
)  # fmt: skip
def test_sums_and_statements_mean_what_they_do_in_matlab(text, expected):
    assert variables_of(text, "case.m")["x"].tolist() == expected


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("system('touch ran');", "no code is run"),
        ("!touch ran", "no code is run"),
        ("mpc = loadcase('other');", '"loadcase" is not a number or a table'),
        ("mpc = scale_load(2, mpc);", '"scale_load" is not'),
        ("for k = 1:2\n x(k, 1) = 0;\nend", '"for" is not'),
        ("if 0, x = 1; else, x = 2; end", "no code is run"),
        ("x(3, 1) = 1;", "a row or a column that the table does not have"),
        ("x(1, :) = [];", "two sides differ in size"),
        ("x = x * x;", "matrix algebra"),
        ("x = x';", "is not understood there"),
        ("x = [1 - 2];", "a sum is unfinished"),
        ("x = [1:1e12];", "more than 50,000,000 numbers"),
        pytest.param(f"x = {'(' * 5000}1{')' * 5000};", "too deep", id="deep"),
        ("x = [1 2", "is cut short"),
    ],
)
def test_whatever_is_not_followed_is_refused_by_line_and_never_skipped(line, cause):
    with pytest.raises(InputError) as raised:
        variables_of(f"x = [1 2\n3 4];\n{line}\n", "case.m")
    assert str(raised.value).startswith("case.m:3  ") and cause in str(raised.value)


def test_a_short_row_is_refused_by_its_own_line():
    with pytest.raises(InputError, match=r"case\.m:6  .* 12 columns and the first row has 13"):
        variables_of(matpower_text([BUS[0], BUS[1][:-1], *BUS[2:]]), "case.m")


def test_every_wrong_cell_is_named_by_table_and_row(tmp_path):
    bus, gen, branch = map(copy.deepcopy, (BUS, GEN, BRANCH))
    bus[1][2], bus[5][0], gen[4][0], branch[0][10] = "NaN", 1e15, 99, 2
    (tmp_path / "case.m").write_text(matpower_text(bus, gen, branch))
    with pytest.raises(InputError) as raised:
        read_network(tmp_path / "case.m", [])
    assert {problem.message.split(".")[0] for problem in raised.value.problems} == {
        "bus, row 2: PD is nan",
        "bus, row 6: BUS_I is 1e+15",
        "gen, row 5: GEN_BUS is 99, which is not in the bus table",
        "branch, row 1: BR_STATUS is 2",
        "branch, row 6: T_BUS is 6, which is not in the bus table",
    }


def test_a_damaged_mat_file_is_read_or_refused_and_never_crashes(tmp_path):
    sound = mat_file(tmp_path / "case.mat", compressed=False).read_bytes()
    random, refused = np.random.default_rng(1), 0
    for at in random.integers(128, len(sound), 400):
        for data in (sound[:at], sound[:at] + random.bytes(4) + sound[at + 4 :]):
            try:
                assert isinstance(arrays_of(data, "case.mat"), dict)
            except InputError:
                refused += 1
    assert refused >= 400


def test_a_mat_file_that_unpacks_to_too_much_or_is_hdf5_is_refused(monkeypatch):
    monkeypatch.setattr(matlab_file, "_MOST_BYTES", 1 << 20)
    packed, header = zlib.compress(bytes(2 << 20)), b"MATLAB 5.0 MAT-file".ljust(124)
    with pytest.raises(InputError, match="unpacks to more than 1 MB"):
        arrays_of(header + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed, "case.mat")
    with pytest.raises(InputError, match="'-v7'"):
        arrays_of(header + b"\0\2IM", "case.mat")

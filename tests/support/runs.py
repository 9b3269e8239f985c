"""Small runs of the whole federation."""

import atexit
import functools
import json
import shutil
import tempfile
from pathlib import Path

import pandapower as pp
from typer.testing import CliRunner

import cosim
from cosim.cli.main import app
from support.models import small_net

EVENING = {"households.count": 2000, "start": "2026-01-14 16:00", "duration": "4 h"}


def evening(**overrides):
    """The default scenario's evening with 2,000 homes. `__` stands for a dot. Runs are shared."""
    return _evening(json.dumps({k.replace("__", "."): v for k, v in overrides.items()}))


@functools.cache
def _evening(overrides):
    return cosim.run(overrides=EVENING | json.loads(overrides))


INSTANT = {"latency": "0 ms", "bandwidth": "1000 Gbit/s"}
ONE_BATTERY = {
    "duration": "65 min",
    "network": {
        "loads": "add",
        "outages": [{"transformer": "T1", "start": "10 min"}],
        "tap_control": {"enabled": False},
    },
    "households": {"count": 0},
    "sites": {"count": 0},
    "ders": {"count": 0, "named": [{"bus": "A1", "kind": "battery", "size": "2 MW"}]},
    "aggregators": {"count": 1},
    "eso": {"policy": "none"},
    "comms": {"links": dict.fromkeys(("man", "wan", "operator"), INSTANT)},
}


def heavy_net():
    net = small_net()
    pp.create_load(net, 1, p_mw=9.2)
    return net


def one_battery(overrides=None, **options):
    """One transformer goes out at 10 minutes. One 2 MW battery can save the other."""
    return cosim.run(ONE_BATTERY, overrides, network=_heavy_file(), **options)


@functools.cache
def _heavy_file():
    """A net that is given as an object is saved again for each run."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    pp.to_json(heavy_net(), path := Path(folder, "heavy.json"))
    return path


def command(*arguments, code=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def as_json(*arguments, code=0):
    return json.loads(command(*arguments, "--json", code=code).stdout)


def ms(result, times):
    """Times as milliseconds since the start of the run."""
    start = result.table("network")["time"].iat[0]
    return ((times - start).dt.total_seconds() * 1000).round().astype(int).tolist()

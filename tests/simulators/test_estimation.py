import copy
import functools

import numpy as np
import pandapower as pp
import pandapower.networks as examples
import pandas as pd
import pytest
from pandapower.estimation import estimate as pandapower_estimate

from cosim.simulators.estimation.estimator import Estimator
from cosim.simulators.estimation.prior import Generators
from cosim.simulators.estimation.readings import ALL_SOURCES, Kind, Readings
from cosim.simulators.grid.network import Network
from cosim.simulators.grid.power_flow import PowerFlow
from cosim.simulators.grid.reference import runpp
from support.models import needs_shared, small_net
from support.networks import example, with_element


def two_sources():
    net = small_net()
    pp.create_ext_grid(net, 3, vm_pu=1.0, va_degree=-150.5)
    return net


def ring():
    net = small_net()
    net.switch["closed"] = True
    return net


NETS = {
    "ring": ring,
    "two_sources": two_sources,
    "held": lambda: with_element(pp.create_gen, 3, 0.5, 0.995),
    "case30": examples.case30,
}
AWKWARD = ["ring", "two_sources", "held", "case30", "odds_and_ends", "multivoltage", "dc_line"]


class Bench:
    """A network, with a prior for demand at each bus, and the power flow that gives the truth."""

    def __init__(self, name):
        self.network = Network(NETS[name]() if name in NETS else example(name))
        self.net, self.solver = self.network.net, PowerFlow(self.network)
        self.buses = self.network.buses
        self.demand = np.where(self.net.bus["vn_kv"] < 1, 1, 3000 / self.buses) * (1 + 0.3j)
        self.sd = 0.2 * self.demand
        self.live = np.flatnonzero(np.isfinite(self.solver.solve(0 * self.demand).vm_pu))
        self.estimator = Estimator(self.solver.circuit())
        self.estimate = functools.partial(self.estimator.estimate, source_sd_pu=0)

    def drawn(self, random):
        p, q = random.normal(size=(2, self.buses))
        return self.demand + p * self.sd.real + 1j * q * self.sd.imag

    def solved(self, demand):
        net = copy.deepcopy(self.net)
        pp.create_loads(net, net.bus.index, demand.real / 1000, demand.imag / 1000)
        assert runpp(net, 1e-10)
        return net

    def slopes(self, outputs):
        """For one standard deviation of each P and each Q, by central differences."""
        steps = np.concatenate([np.diag(self.sd.real), 1j * np.diag(self.sd.imag)]) / 10
        flows = [[self.solver.solve(self.demand + s * step) for s in (1, -1)] for step in steps]
        return np.transpose([5 * (outputs(up) - outputs(down)) for up, down in flows])


bench = functools.cache(Bench)


def telemetry(flow, buses, branches=(), sd=1.0):
    branches = list(branches)
    return Readings.joined(
        Readings(Kind.VOLTAGE, buses, flow.vm_pu[buses], 1e-4 * sd),
        Readings(Kind.IMPORT_P, ALL_SOURCES, flow.import_kw, 5 * sd),
        Readings(Kind.IMPORT_Q, ALL_SOURCES, flow.import_kvar, 5 * sd),
        Readings(Kind.LOADING, branches, flow.loading_percent[branches], 0.1 * sd),
    )


def noisy(readings, random):
    return readings._replace(value=random.normal(readings.value, readings.sd))


@pytest.mark.parametrize("name", AWKWARD)
def test_with_no_readings_the_estimate_is_the_priors_power_flow(name):
    b = bench(name)
    found, flow = b.estimate(b.demand, b.sd), b.solver.solve(b.demand)
    np.testing.assert_allclose(found.vm_pu, flow.vm_pu, atol=1e-7)
    assert found.loading_percent == pytest.approx(flow.loading_percent, abs=1e-3)
    assert found.converged and found.sees_enough


@pytest.mark.parametrize("name", AWKWARD)
def test_exact_readings_of_every_kind_agree_with_each_other_and_give_the_true_state(name):
    b = bench(name)
    truth = b.drawn(np.random.default_rng(1))
    net, every, branch = b.solved(truth), np.arange(b.buses), 0
    parts = [
        Readings(Kind.VOLTAGE, every, net.res_bus["vm_pu"]),
        Readings(Kind.DEMAND_P, every, truth.real),
        Readings(Kind.DEMAND_Q, every, truth.imag),
        Readings(Kind.IMPORT_P, ALL_SOURCES, 1000 * net.res_ext_grid["p_mw"].sum()),
        Readings(Kind.IMPORT_Q, net.ext_grid["bus"], 1000 * net.res_ext_grid["q_mvar"]),
    ]
    for table, sides in {"line": "from to", "trafo": "hv lv", "trafo3w": "hv mv lv"}.items():
        result, places = net[f"res_{table}"], branch + np.arange(len(net[table]))
        parts.append(Readings(Kind.LOADING, places, result["loading_percent"]))
        for end, side in enumerate(sides.split()):
            parts.append(Readings(Kind.BRANCH_P, places, 1000 * result[f"p_{side}_mw"], 0, end))
            parts.append(Readings(Kind.BRANCH_Q, places, 1000 * result[f"q_{side}_mvar"], 0, end))
        branch += len(places)
    found = b.estimate(b.demand, b.sd, Readings.joined(*parts))
    np.testing.assert_allclose(found.vm_pu, net.res_bus["vm_pu"], atol=1e-7)
    assert found.demand_kva[b.live] == pytest.approx(truth[b.live], abs=0.01)
    assert np.nanmin(found.weight) == 1 and np.nanmax(found.vm_sd_pu) < 1e-5


@pytest.mark.filterwarnings("ignore:::pandapower")
@pytest.mark.parametrize(
    "name", ["ring", "case30", "oberrhein", pytest.param("ukgds", marks=needs_shared)]
)
def test_on_clean_data_it_agrees_with_pandapowers_estimator(name):
    b, random = bench(name), np.random.default_rng(2)
    net, prior = b.solved(b.drawn(random)), b.solved(b.demand).res_bus
    sources, held = net.ext_grid["bus"].to_numpy(), net.gen["bus"].to_numpy()
    plain = np.setdiff1d(b.live, [*sources, *net.shunt["bus"]])
    buses, lines = np.unique([*sources, *plain[::7]]), np.arange(0, len(net.line), 9)
    parts = {
        "v": Readings(Kind.VOLTAGE, buses, net.res_bus["vm_pu"][buses], 0.002),
        "p": Readings(Kind.BRANCH_P, lines, 1000 * net.res_line["p_from_mw"][lines], 10),
        "q": Readings(Kind.BRANCH_Q, lines, 1000 * net.res_line["q_from_mvar"][lines], 10),
    }
    rows = [("v", "bus", bus, prior["vm_pu"][bus], 1e-6, None) for bus in held]
    for bus in np.setdiff1d(b.live, sources):
        shunts = net.res_shunt["q_mvar"][net.shunt["bus"] == bus].sum()
        rows.append(("p", "bus", bus, prior["p_mw"][bus], b.sd[bus].real / 1000, None))
        if bus not in held:
            rows.append(
                ("q", "bus", bus, prior["q_mvar"][bus] - shunts, b.sd[bus].imag / 1000, None)
            )
    for key in parts:
        parts[key] = part = noisy(parts[key], random)
        table, side, unit = ("bus", None, 1) if key == "v" else ("line", "from", 1000)
        pairs = zip(part.place, part.value, strict=True)
        rows += [(key, table, place, value / unit, part.sd / unit, side) for place, value in pairs]
    columns = ["measurement_type", "element_type", "element", "value", "std_dev", "side"]
    net.measurement = pd.DataFrame(rows, columns=columns).assign(name=None)
    assert pandapower_estimate(net, init="results", tolerance=1e-9)["success"]
    found = b.estimate(b.demand, b.sd, Readings.joined(*parts.values()), source_sd_pu=np.nan)
    assert np.abs(found.vm_pu - prior["vm_pu"]).max() > 1e-5
    np.testing.assert_allclose(found.vm_pu, net.res_bus_est["vm_pu"], atol=1e-6, rtol=0)
    theirs = net.res_line_est["loading_percent"].to_numpy()
    assert found.loading_percent[: len(theirs)] == pytest.approx(theirs, abs=0.01)


@pytest.mark.parametrize("name", ["ring", "two_sources", "odds_and_ends", "oberrhein"])
def test_standard_deviations_are_those_of_the_dense_formula(name):
    b = bench(name)
    buses = b.live[-2:]
    readings = telemetry(b.solver.solve(b.demand), buses, [0])

    def outputs(flow):
        return np.r_[flow.vm_pu, flow.loading_percent, telemetry(flow, buses, [0]).value]

    s, h = np.split(b.slopes(outputs), [-len(readings.value)])
    left = np.eye(s.shape[1]) - h.T @ np.linalg.solve(h @ h.T + np.diag(readings.sd**2), h)
    vm_sd, loading_sd = np.split(np.sqrt(np.sum(s @ left * s, axis=1)), [b.buses])
    found = b.estimate(b.demand, b.sd, readings)
    np.testing.assert_allclose(found.vm_sd_pu, vm_sd, rtol=0.005, atol=1e-7)
    assert found.loading_sd_percent == pytest.approx(loading_sd, rel=0.02, abs=1e-3)


def test_errors_are_as_large_as_it_says_and_clean_readings_keep_their_weight():
    b, random = bench("cigre_mv"), np.random.default_rng(3)
    shared, output = 0.15 * b.demand, np.array([400 + 100j, 200 - 50j])
    generators = Generators(np.array([5, 13]), output, 0.3 * output)
    scores, weights = [], []
    for _ in range(500):
        own, together, wind = (random.normal(size=n) for n in (b.buses, 1, 2))
        demand, made = b.demand + b.sd * own + shared * together, output * (1 + 0.3 * wind)
        demand[generators.bus] -= made
        flow = b.solver.solve(demand)
        readings = Readings.joined(
            telemetry(flow, [6, 11], [1], sd=5), Readings(Kind.GENERATOR_P, 0, made[0].real, 10)
        )
        found = b.estimate(
            b.demand,
            b.sd,
            noisy(readings, random),
            generators=generators,
            shared_kva=[shared],
            correlation=1,
        )
        voltage = (found.vm_pu - flow.vm_pu)[1:] / found.vm_sd_pu[1:]
        loading = (found.loading_percent - flow.loading_percent)[-2:] / found.loading_sd_percent[
            -2:
        ]
        scores.append(np.r_[voltage, loading])
        weights.append(found.weight)
    # The RMS of 500 draws has a standard error of 3%.
    assert np.sqrt(np.mean(np.square(scores), axis=0)) == pytest.approx(1, abs=0.11)
    assert np.mean(weights) > 0.999


def test_the_sources_voltage_is_uncertain_until_it_is_read():
    b, higher = bench("ring"), ring()
    higher.ext_grid["vm_pu"] = 1.015
    flow = PowerFlow(Network(higher)).solve(b.demand)
    assert b.estimator.estimate(b.demand, 0).vm_sd_pu == pytest.approx(0.01, rel=0.03)
    found = b.estimator.estimate(b.demand, 0, Readings(Kind.VOLTAGE, 3, flow.vm_pu[3]))
    assert found.vm_pu == pytest.approx(flow.vm_pu, abs=1e-6) and found.vm_sd_pu.max() < 2e-5


def test_a_generators_reading_leaves_the_demand_at_its_bus_in_doubt():
    b = bench("ring")
    unknown = Generators(np.array([3]), np.array([np.nan]), np.array([np.nan]))
    own = Readings([Kind.GENERATOR_P, Kind.GENERATOR_Q], 0, [900, -100])
    found, less = b.estimate(b.demand, b.sd, own, generators=unknown), b.demand.copy()
    less[3] -= 900 - 100j
    assert found.generation_kva == pytest.approx([900 - 100j]) and found.sees_enough
    assert found.vm_pu == pytest.approx(b.solver.solve(less).vm_pu, abs=1e-7)
    assert found.vm_sd_pu == pytest.approx(b.estimate(less, b.sd).vm_sd_pu, rel=1e-3, abs=1e-9)
    whole = Readings.joined(own, Readings([Kind.INJECTED_P, Kind.INJECTED_Q], 3, [200, -300]))
    found = b.estimate(b.demand, b.sd, whole, generators=unknown)
    assert found.demand_kva[3] == pytest.approx(700 + 200j, abs=0.01)


class TestGrossErrors:
    def setup_method(self):
        self.b, self.random = bench("oberrhein"), np.random.default_rng(4)
        self.truth = self.b.drawn(self.random)
        self.flow = self.b.solver.solve(self.truth)
        self.buses = self.b.live[::15]

    @pytest.mark.parametrize("sd", [0, 1, 20])
    @pytest.mark.parametrize("factor", [0, -1, 1.3, 1000])
    def test_any_one_wrong_reading_is_named_and_as_good_as_absent(self, sd, factor):
        b = self.b
        clean = noisy(telemetry(self.flow, self.buses, [len(b.net.line)], sd), self.random)
        for n in range(0, len(clean.value), 2):
            wrong, lost = clean.value.copy(), clean.value.copy()
            wrong[n], lost[n] = factor * wrong[n], np.nan
            found, without = (
                b.estimate(b.demand, b.sd, clean._replace(value=value)) for value in (wrong, lost)
            )
            assert np.flatnonzero(found.weight < 0.5).tolist() == [n]
            assert np.all(np.abs(found.vm_pu - without.vm_pu) < 0.2 * without.vm_sd_pu + 1e-6)

    def test_of_two_exact_readings_that_differ_the_prior_picks_one(self):
        b, true_pu = self.b, self.flow.vm_pu[50]
        for values in ([true_pu, true_pu + 0.02], [true_pu - 0.02, true_pu]):
            found = b.estimate(b.demand, b.sd, Readings(Kind.VOLTAGE, 50, values))
            assert found.vm_pu[50] == pytest.approx(true_pu, abs=1e-6)

    @pytest.mark.parametrize("factor", [100, 100_000])
    def test_a_wrong_old_sum_is_overruled_even_if_it_has_no_power_flow(self, factor):
        b, wrong = self.b, self.b.demand.copy()
        wrong[50] *= factor
        readings = noisy(telemetry(self.flow, [*self.buses, 50]), self.random)
        found, clean = b.estimate(wrong, b.sd, readings), b.estimate(b.demand, b.sd, readings)
        before = np.nan_to_num(np.abs(b.solver.solve(wrong).vm_pu - self.flow.vm_pu).max(), nan=1)
        assert np.abs(found.vm_pu - clean.vm_pu).max() < min(before / 20, 2e-4)
        assert found.doubted[50] and found.weight.min() > 0.5 and not clean.doubted.any()

    @pytest.mark.parametrize("where", [slice(50, 51), slice(40, 70), slice(None)])
    def test_a_surprise_that_readings_agree_on_is_followed(self, where):
        b = self.b
        self.truth[where] += 2500 / len(self.truth[where])
        flow = b.solver.solve(self.truth)
        found = b.estimate(b.demand, b.sd, noisy(telemetry(flow, self.buses), self.random))
        before = np.abs(b.solver.solve(b.demand).vm_pu - flow.vm_pu)
        assert np.abs(found.vm_pu - flow.vm_pu).mean() < before.mean() / 10
        assert found.demand_kva.sum().real == pytest.approx(self.truth.sum().real, abs=50)

    def test_two_wrong_readings_do_not_pass_for_a_surprise(self):
        b, readings = self.b, noisy(telemetry(self.flow, self.buses), self.random)
        readings.value[[3, -2]] *= 0.97, 2
        found = b.estimate(b.demand, b.sd, readings)
        assert np.flatnonzero(found.weight < 0.5).tolist() == [3, len(readings.value) - 2]
        assert not found.doubted.any()


def test_unknown_demand_that_readings_barely_see_still_converges():
    b, random = bench("cigre_mv"), np.random.default_rng(0)
    for _ in range(100):
        flow, sd = b.solver.solve(b.drawn(random)), b.sd.copy()
        sd[random.choice(b.live, 2)] = np.nan
        readings = telemetry(flow, random.choice(b.live, 8), random.choice(17, 4), sd=10)
        assert b.estimate(b.demand, sd, noisy(readings, random)).converged


def test_it_counts_what_readings_tell_and_not_how_many_they_are():
    b = bench("ring")
    net, sd = b.solved(b.demand), b.sd.copy()
    sd[[2, 3]] = complex(np.nan, np.inf)
    flow = b.solver.solve(b.demand)
    assert b.estimate(b.demand, sd).missing == 4
    repeated = b.estimate(b.demand, sd, Readings.joined(*[telemetry(flow, [0])] * 5))
    assert repeated.missing == 2 and not repeated.sees_enough
    assert np.flatnonzero(repeated.blind[:4]).tolist() == [2, 3]
    tail = 1000 * net.res_line.loc[1, ["p_from_mw", "q_from_mvar"]].to_numpy(float)
    enough = Readings.joined(
        telemetry(flow, [0]), Readings([Kind.BRANCH_P, Kind.BRANCH_Q], 1, tail, 1)
    )
    found = b.estimate(np.where(np.isfinite(sd), b.demand, np.nan), sd, enough)
    assert found.sees_enough and found.demand_kva == pytest.approx(b.demand, abs=0.5)


def test_places_without_supply_have_no_voltage_and_their_readings_are_unused():
    b = bench("odds_and_ends")
    dead = b.network.find("Stranded", "bus")[1]
    found = b.estimate(b.demand, b.sd, Readings(Kind.VOLTAGE, [dead, 2, 2], 1, [0.01, np.inf, 0.1]))
    np.testing.assert_equal(found.weight, [np.nan, np.nan, 1])
    assert np.isnan(found.vm_sd_pu[dead]) and found.demand_kva[dead] == 0 and found.sees_enough
    assert dead not in found.next_meter().bus


def test_a_state_with_no_power_flow_never_looks_healthy():
    b = bench("ring")
    found = b.estimate(1000 * b.demand, b.sd, Readings(Kind.DEMAND_P, 2, 6e5, 1))
    assert not found.converged and not found.sees_enough and found.blind.all()
    figures = [found.vm_pu, found.vm_sd_pu, found.loading_percent, found.loading_sd_percent]
    figures += [found.weight, found.demand_kva, found.voltage_sensitivity([2])[0][0]]
    assert np.isnan(np.concatenate([*figures, found.next_meter().sd_pu])).all()


def test_noisy_loadings_of_branches_that_carry_almost_nothing_still_converge():
    b, random = bench("ring"), np.random.default_rng(5)
    for _ in range(40):
        prior = b.drawn(random) - b.demand
        prior[4] -= 1000 + 200j
        readings = Readings(Kind.LOADING, np.arange(6), random.normal(0, 0.5, 6), 0.5)
        assert b.estimate(prior, b.sd, readings).converged


@pytest.mark.parametrize(
    "reading",
    [(Kind.VOLTAGE, 5, 1), (Kind.VOLTAGE, -1, 1), (Kind.GENERATOR_P, 0, 1), (Kind.IMPORT_P, 2, 1),
     (Kind.LOADING, 6, 1), (12, 0, 1), (-1, 0, 1), (Kind.VOLTAGE, 0, 1, -1)],
)  # fmt: skip
def test_a_reading_that_fits_nothing_is_refused(reading):
    with pytest.raises(ValueError, match=r"Reading 0 cannot|has no source"):
        bench("ring").estimate(np.zeros(5), 1, Readings(*reading))


@pytest.mark.parametrize("name", ["held", "two_sources", "odds_and_ends"])
def test_voltage_sensitivities_are_those_of_the_power_flow(name):
    b = bench(name)
    slopes = b.slopes(lambda flow: flow.vm_pu).T / -np.r_[b.sd.real, b.sd.imag][:, None]
    found = b.estimate(b.demand, b.sd).voltage_sensitivity(np.arange(b.buses))
    np.testing.assert_allclose(np.concatenate(found), slopes, rtol=1e-3, atol=1e-9)


@pytest.mark.parametrize("sd_kva", [None, 5])
def test_the_next_meter_is_the_one_that_trying_each_would_choose(sd_kva, monkeypatch):
    monkeypatch.setattr("cosim.simulators.estimation.estimate._MOST_CELLS", 200)
    b = bench("cigre_mv")
    net, flow = b.solved(b.demand), b.solver.solve(b.demand)
    estimate = functools.partial(b.estimator.estimate, b.demand, b.sd, shared_kva=b.sd)
    there, tried = telemetry(flow, [0]), []
    for bus, (vm_pu, p_mw, q_mvar) in net.res_bus[["vm_pu", "p_mw", "q_mvar"]].iterrows():
        power = Readings(
            [Kind.INJECTED_P, Kind.INJECTED_Q],
            bus,
            [-1000 * p_mw, -1000 * q_mvar],
            sd_kva or np.inf,
        )
        more = Readings.joined(there, Readings(Kind.VOLTAGE, bus, vm_pu, 0.001), power)
        tried.append(np.sqrt(np.mean(estimate(more).vm_sd_pu ** 2)))
    advice = estimate(there).next_meter(sd_pu=0.001, sd_kva=sd_kva)
    assert advice.sd_pu == pytest.approx(np.array(tried)[advice.bus], rel=1e-3)
    assert advice.bus[0] == np.argmin(tried) and len(advice.bus) == b.buses

import threading

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import cosim
from cosim.gym import AggregatorEnv, DsoEnv
from support.runs import ONE_BATTERY, heavy_net, one_battery

TINY = {
    "duration": "20 min",
    "households": {"count": 20},
    "network": {"generic": {"feeders": 1}, "tap_control": {"enabled": False}},
}
SHORT = {"duration": "20 min", "comms.links.wan.latency": "90 s"}


def play(env, act):
    observations, rewards, (observation, _), is_over = [], [], env.reset(seed=1), False
    while not is_over:
        observations.append(observation)
        observation, reward, is_over, _, info = env.step(act(observation))
        rewards.append(reward)
    return np.array(observations), np.array(rewards), info["summary"]


@pytest.mark.parametrize("name", ["cosim/Dso-v0", "cosim/Aggregator-v0"])
@pytest.mark.filterwarnings("error::UserWarning")
def test_it_passes_gymnasiums_checker_and_leaves_no_thread(name):
    threads = set(threading.enumerate())
    env = gymnasium.make(name, scenario=TINY).unwrapped
    check_env(env)
    env.close()
    for thread in set(threading.enumerate()) - threads:
        if thread.name == "mosaik":
            thread.join(60)
            assert not thread.is_alive()


def test_the_dsos_learner_sees_late_acts_late_and_pays_for_the_truth():
    env = DsoEnv(ONE_BATTERY, SHORT, network=heavy_net(), violation_gbp_minute=10)
    seen, rewards, summary = play(env, lambda o: [float(o[0] < 0 or o[4] > 0), 0])
    # The overload starts at minute 10, shows at 12, and the order lands just after 15.
    assert len(seen) == 20 and np.flatnonzero(seen[:, 0] < 0)[0] == 12
    assert set(seen[2:, 1]) == {2} and seen[0, 1] == 1440
    assert summary["overload_minutes"] == 6
    calls_gbp = seen[-1, 2] * 220 * 1.25 / 60
    assert rewards == pytest.approx([0] * 10 + [-10] * 2 + [-10 - calls_gbp] * 4 + [-calls_gbp] * 4)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0, 0])


def test_with_the_wan_cut_the_learner_sees_nothing_and_changes_nothing():
    env = DsoEnv(ONE_BATTERY, SHORT | {"comms.links.wan.loss": 1}, network=heavy_net())
    seen, _, summary = play(env, lambda o: [1, 1])
    assert len(np.unique(seen[:, :-1], axis=0)) == 1 and summary["overload_minutes"] == 10


def test_the_aggregators_learner_bids_passes_calls_on_and_keeps_its_share():
    env = AggregatorEnv(ONE_BATTERY, {"duration": "70 min"}, network=heavy_net(), step="5 min")
    seen, rewards, summary = play(env, lambda o: [0.125, 1])  # the default's mark-up of a quarter
    usual = np.array([*one_battery({"duration": "70 min"}).summary.values()], float)
    assert np.array([*summary.values()], float) == pytest.approx(usual, rel=1e-12, nan_ok=True)
    assert rewards.sum() == pytest.approx(0.2 * summary["dso_cost_gbp"]) and seen[3, 1] > 0
    assert play(env, lambda o: [1, 0])[2]["dso_delivered_kwh"] == 0
    env.reset()
    with pytest.raises(cosim.InputError, match="two shares"):
        env.step([np.nan, 0])
    env.close()

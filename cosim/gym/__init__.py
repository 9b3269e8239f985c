"""Gymnasium environments that put a learner in the DSO's seat, or an aggregator's."""

try:
    import gymnasium
except ImportError as error:
    raise ImportError(
        "cosim.gym needs Gymnasium. Install gb-cosim with its `gym` extra."
    ) from error

from cosim.gym.seats import AggregatorEnv, DsoEnv

__all__ = ["AggregatorEnv", "DsoEnv"]

gymnasium.register("cosim/Dso-v0", "cosim.gym:DsoEnv")
gymnasium.register("cosim/Aggregator-v0", "cosim.gym:AggregatorEnv")

"""Builds the engine that a graph's settings describe."""

from collections.abc import Sequence

from kcore_operators.engine import Engine
from kcore_operators.protocol import Operator
from kcore_operators.runtime.team import Team, available_cores
from stream_kcore.config.graph import CorenessConfig
from stream_kcore.graph.modes import mode_bounds, mode_estimator

_DEFAULT_THREADS = 8  # beyond this the serial stages dominate, and a container may not own the cores it sees


def build_engine(coreness: CorenessConfig, operators: Sequence[Operator], expiring: bool) -> Engine:
    team = Team(coreness.threads or min(available_cores(), _DEFAULT_THREADS))
    return Engine(mode_bounds(coreness), mode_estimator(coreness), operators, team, expiring)

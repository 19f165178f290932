"""What each coreness mode is made of."""

from kcore_connectors.errors import InputError
from kcore_operators.coreness.estimators import Estimator, LevelEstimator
from kcore_operators.coreness.refined import RefinedEstimator
from kcore_operators.exact.estimator import ExactEstimator
from kcore_operators.levels.bounds import Bounds, level_bounds, proven_levels_per_group
from stream_kcore.config.graph import CorenessConfig


def mode_bounds(coreness: CorenessConfig) -> Bounds:
    proven = proven_levels_per_group(coreness.delta, coreness.lam)
    levels_per_group = coreness.levels_per_group or (proven if coreness.mode == "plds" else 1)
    try:
        return level_bounds(coreness.delta, coreness.upper_factor or 2 + 3 / coreness.lam, levels_per_group)
    except ValueError as error:
        raise InputError(str(error)) from None


def mode_estimator(coreness: CorenessConfig) -> Estimator:
    if coreness.mode == "refined":
        return RefinedEstimator(coreness.refine_steps)
    if coreness.mode == "exact":
        return ExactEstimator()
    return LevelEstimator()

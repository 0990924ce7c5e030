"""How a stock algorithm sees one scenario. The wrapper and the policy both get it from here."""

from typing import Any, NamedTuple

from dispatch_gym.core.features import FeatureExtractor
from dispatch_gym.core.problem import Problem
from dispatch_gym.registry import id_of, make_batch, make_problem
from dispatch_gym.wrappers.candidates import CandidateVectorEnv
from dispatch_gym.wrappers.flat import Flattener
from dispatch_gym.wrappers.scaling import Sample, Scaling

# The sample from which the scaling is measured. Saved models depend on these, so change none.
SAMPLE_SEED = 2**61  # far from any seed that a person types
SAMPLE_STEPS, SAMPLE_WORK = 500, 1_000_000
COMPILED_ENVS, PYTHON_ENVS = 16, 2


class LearningView(NamedTuple):
    """A scenario's features, and their scaling."""

    extractor: FeatureExtractor
    flattener: Flattener
    scaling: Scaling

    @classmethod
    def of(cls, problem: Problem[Any]) -> "LearningView":
        extractor, scaling = problem.stock_extractor(), _measure_scaling(problem)
        return cls(extractor, Flattener(extractor, scaling), scaling)


def _measure_scaling(problem: Problem[Any]) -> Scaling:
    """Play fixed seeds, in episodes of the default length, so that only the scenario counts."""
    env_id, conditions = id_of(problem.env), problem.conditions()
    typical = make_problem(env_id, conditions)
    count = typical.batch_size(COMPILED_ENVS if typical.is_compiled else PYTHON_ENVS)
    envs = make_batch(env_id, count, conditions, "Disabled")
    sampled = CandidateVectorEnv(envs, typical.stock_extractor(), typical.stock_shaping(envs))
    return Scaling.of(Sample.draw(sampled, SAMPLE_SEED, SAMPLE_STEPS, SAMPLE_WORK))

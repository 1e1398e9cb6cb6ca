from ._support.errors import InputError as InputError
from ._support.errors import InputWarning as InputWarning
from .agents.sb3_models import sb3_policy as sb3_policy
from .benchmark.driver import benchmark as benchmark
from .benchmark.suite import tasks as tasks
from .catalogue import baseline as baseline
from .catalogue import baseline_names as baseline_names
from .catalogue import env as env
from .catalogue import gym_env as gym_env
from .catalogue import load as load
from .catalogue import load_policy as load_policy
from .catalogue import parallel_env as parallel_env
from .catalogue import sb3_env as sb3_env
from .catalogue import scenarios as scenarios
from .catalogue import solve as solve
from .catalogue import vector_env as vector_env
from .evaluation import compare as compare
from .evaluation import evaluate as evaluate
from .evaluation import skill as skill
from .evaluation.conformance import check_conformance as check_conformance

__version__: str

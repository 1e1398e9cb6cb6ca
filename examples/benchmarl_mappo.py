"""Train BenchMARL's MAPPO or IPPO in every seat, and score it. Needs the `benchmarl` extra.

python examples/benchmarl_mappo.py [SCENARIO] [mappo|ippo]
"""

import sys
import tempfile

import torch
from benchmarl.algorithms import IppoConfig, MappoConfig
from benchmarl.experiment import Experiment, ExperimentConfig
from benchmarl.models import MlpConfig

import spectrum_arena as sa
from spectrum_arena.integrations.benchmarl import benchmarl_policy, benchmarl_task

scenario = sys.argv[1] if len(sys.argv) > 1 else "market-small"
algorithm = (IppoConfig if "ippo" in sys.argv[2:] else MappoConfig).get_from_yaml()
seats = len(sa.parallel_env(scenario).possible_agents)

config = ExperimentConfig.get_from_yaml()
config.loggers, config.create_json, config.evaluation = [], False, False
config.lr, config.gamma, algorithm.lmbda = 3e-3, 0.9 if seats == 2 else 0.6, 0.3
config.on_policy_n_envs_per_worker = 512 // seats
config.on_policy_collected_frames_per_batch = 16 * config.on_policy_n_envs_per_worker
config.on_policy_minibatch_size, config.on_policy_n_minibatch_iters = 2048 // seats, 3
config.max_n_iters, config.max_n_frames = 100, None
network = MlpConfig(num_cells=[64, 64], layer_class=torch.nn.Linear, activation_class=torch.nn.Tanh)

torch.set_num_threads(1)
with tempfile.TemporaryDirectory() as config.save_folder:
    experiment = Experiment(benchmarl_task(scenario), algorithm, network, seed=0, config=config)
    before = benchmarl_policy(experiment)
    experiment.run()

policies = {"before": before, "after": benchmarl_policy(experiment)}
for name, result in sa.compare(scenario, policies, episodes=50).items():
    print(f"{name}: score {result.score:.2f} ({result.score_low:.2f} to {result.score_high:.2f})")

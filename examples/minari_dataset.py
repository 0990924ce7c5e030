"""Record a baseline as a Minari dataset, with its masks. Needs `minari[create,hdf5]`."""

import gymnasium as gym
import minari

from dispatch_gym import baselines

env = minari.DataCollector(gym.make("dispatch_gym:AmbulanceGrid-v0", calls=200), record_infos=True)
policy = baselines.make("centrality", env)
for seed in range(3):
    (observation, _), done = env.reset(seed=seed), False
    while not done:
        observation, _, done, _, _ = env.step(policy.predict(observation)[0])
env.create_dataset("dispatch/centrality-v0", algorithm_name="centrality")

dataset = minari.load_dataset("dispatch/centrality-v0")
print(f"{dataset.total_episodes} episodes; masks {dataset[0].infos['action_mask'].shape}")

"""A study as a Gymnasium environment, with a proportional rule where a learning agent would be."""

import numpy as np

import cosim
from cosim.gym import StudyEnv

changes = {"days": 1, "lead_in_days": 2, "building.floors": 3, "building.zones_per_floor": 1}

with StudyEnv(cosim.load_study("large-heating", changes), actions={"air_flow": (0, 1)}) as env:
    names = env.observation_names
    zones = [at for at, name in enumerate(names) if name.startswith("zone_temperature")]
    lowest = [at for at, name in enumerate(names) if name.startswith("comfort_min")]
    wanted = np.reshape(lowest, (len(zones), -1))[:, :3]  # Now, and the next two hours.

    policies = {
        "off": lambda seen: -np.ones(len(zones)),
        "proportional": lambda seen: np.clip(2 * (seen[wanted].max(axis=1) - seen[zones]), -1, 1),
    }
    for name, policy in policies.items():
        observation, _ = env.reset()
        total, done = 0.0, False
        while not done:
            observation, reward, _, done, _ = env.step(policy(observation))
            total += reward
        print(f"{name}: return {total:.2f}")

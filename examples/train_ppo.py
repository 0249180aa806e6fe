"""PPO learns to protect a qubit with the bit-flip code. Needs `pip install stable-baselines3`."""

from typing import Any

import numpy as np
from stable_baselines3 import PPO

import cqec
import cqec.gym

STEPS = 50
code = cqec.codes.bit_flip()
model = cqec.Model(
    code,
    noise=cqec.noise.bit_flip(1.0),
    detectors=cqec.detectors.stabilizers(64.0, which="all"),
)
# The agent sees the chance of each single flip, and how fast each correction would mend it.
flips, codespace = [code.projector(error) for error in code.corrections], code.projector()
gradients = [-1j * (codespace @ f - f @ codespace) for f in code.corrections]


def batch(count: int) -> cqec.gym.FeedbackVectorEnv:
    return cqec.gym.FeedbackVectorEnv(
        model,
        num_envs=count,
        duration=0.2,
        interval=0.2 / STEPS,
        strength=128.0,
        observe="signals",
        signals=flips + gradients,
    )


def final_fidelity(policy: Any) -> str:
    envs = batch(4000)
    observations, _ = envs.reset(seed=10**6)
    for _ in range(STEPS):
        observations, rewards, *_ = envs.step(policy(observations))
    return f"{rewards.mean():.3f} ± {rewards.std() / len(rewards) ** 0.5:.3f}"


options = {"n_steps": STEPS, "batch_size": 1600, "n_epochs": 5, "learning_rate": 2e-3, "gamma": 0.8}
agent = PPO("MlpPolicy", cqec.gym.as_sb3(batch(256)), seed=1, **options).learn(400_000)
print("no feedback:", final_fidelity(lambda seen: np.zeros((len(seen), 3))))
print("PPO:        ", final_fidelity(lambda seen: agent.predict(seen, deterministic=True)[0]))

"""A batch of episodes as a vector environment of Stable-Baselines3."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

try:
    from stable_baselines3.common.vec_env import VecEnv
except ImportError as error:
    raise ImportError("as_sb3 needs Stable-Baselines3; pip install stable-baselines3") from error

_Indices = int | Iterable[int] | None


class BatchVecEnv(VecEnv):  # type: ignore[misc]
    """A `VecEnv`, which resets within the last step whatever the `autoreset_mode`."""

    def __init__(self, envs: Any) -> None:
        self._envs = envs
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)

    def reset(self) -> Any:
        seeds = self._seeds if any(seed is not None for seed in self._seeds) else None
        observations, _ = self._envs.reset(seed=seeds, options=self._options[0])
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: NDArray[Any]) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Any, ...]:
        episodes = self._envs._episodes
        observations, rewards = episodes.step(self._actions)
        is_over = episodes.is_over
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": is_over} for _ in observations]
        if is_over:
            for info, observation in zip(infos, observations, strict=True):
                info["terminal_observation"] = observation
            observations, _ = self._envs.reset()
        return observations, rewards.astype(np.float32), np.full(self.num_envs, is_over), infos

    def close(self) -> None:
        self._envs.close()

    def get_images(self) -> Any:
        return self._envs.render()

    def get_attr(self, attr_name: str, indices: _Indices = None) -> list[Any]:
        return [getattr(self._envs, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: _Indices = None) -> None:
        self._require_all(indices)
        setattr(self._envs, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: _Indices = None, **options: Any
    ) -> list[Any]:
        self._require_all(indices)
        return [getattr(self._envs, method_name)(*args, **options)] * int(self.num_envs)

    def env_is_wrapped(self, wrapper_class: type, indices: _Indices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _require_all(self, indices: _Indices) -> None:
        if set(self._get_indices(indices)) != set(range(self.num_envs)):
            raise ValueError(f"indices is {indices}, but the batch is one object; leave it out")

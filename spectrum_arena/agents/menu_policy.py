"""An SB3 policy that picks its continuous action from an interface's `menu`."""

from collections.abc import Sequence
from typing import Any

import torch
from stable_baselines3.common.distributions import CategoricalDistribution
from stable_baselines3.common.policies import ActorCriticPolicy


class _MenuDistribution(CategoricalDistribution):
    def __init__(self, menu: Sequence[Sequence[float]]) -> None:
        super().__init__(len(menu))
        self._menu = torch.tensor(menu, dtype=torch.float32)

    def proba_distribution(self, action_logits: torch.Tensor) -> "_MenuDistribution":
        # A distribution is no module, so it doesn't follow the policy to its device.
        self._menu = self._menu.to(action_logits.device)
        return super().proba_distribution(action_logits)

    def sample(self) -> torch.Tensor:
        return self._menu[super().sample()]

    def mode(self) -> torch.Tensor:
        return self._menu[super().mode()]

    def log_prob(self, actions: torch.Tensor) -> torch.Tensor:
        return super().log_prob(torch.cdist(actions, self._menu).argmin(1))


class MenuPolicy(ActorCriticPolicy):
    """SB3 builds and saves a policy through private methods, and has no other hook for either."""

    def __init__(self, *spaces: Any, menu: Sequence[Sequence[float]], **options: Any) -> None:
        self._menu = menu
        super().__init__(*spaces, **options)

    def _build(self, lr_schedule: Any) -> None:
        self.action_dist = _MenuDistribution(self._menu)
        super()._build(lr_schedule)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"menu": self._menu}

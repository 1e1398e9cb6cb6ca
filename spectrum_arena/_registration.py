"""The built-in scenarios' names, and their Gymnasium and PettingZoo ids."""

from pathlib import Path

import gymnasium
import pettingzoo

BUILT_INS = {
    path.stem: path for path in sorted(Path(__file__).with_name("scenarios").glob("*.yaml"))
}
_FACTORIES = "spectrum_arena.catalogue"


def register_built_ins() -> None:
    for name in BUILT_INS:
        env_id, kwargs = f"{name}-v0", {"scenario": name}
        gymnasium.register(
            env_id,
            entry_point=f"{_FACTORIES}:gym_env",
            vector_entry_point=f"{_FACTORIES}:vector_env",
            kwargs=kwargs,
        )
        pettingzoo.register("aec", env_id, f"{_FACTORIES}:env", kwargs=kwargs)
        pettingzoo.register("parallel", env_id, f"{_FACTORIES}:parallel_env", kwargs=kwargs)

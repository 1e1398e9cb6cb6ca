"""An episode as a PNG or a GIF."""

from pathlib import Path

from PIL import Image

from spectrum_arena._support.errors import InputError, whole_number
from spectrum_arena._support.files import PathLike, atomic
from spectrum_arena.catalogue.environments import simulator
from spectrum_arena.catalogue.policies import PolicyLike, full_table
from spectrum_arena.envs import Scenario
from spectrum_arena.envs.lineup import moves
from spectrum_arena.envs.views.rendering import picture

MAX_FRAMES = 500


def render_episode(
    scenario: Scenario,
    policy: PolicyLike,
    opponents: PolicyLike,
    out: PathLike,
    steps: int,
    seed: int,
    seat: int = 0,
) -> int:
    """Draw each of up to `steps` steps into a GIF, or the last into a PNG. Returns how many ran."""
    suffix = Path(out).suffix.lower()
    if suffix not in (".png", ".gif"):
        raise InputError(f"{out}: the file name must end in .png or .gif")
    whole_number("steps", steps, 1, MAX_FRAMES if suffix == ".gif" else 1_000_000)
    seats = full_table(scenario, policy, opponents, seat)
    world = simulator(scenario)
    frames = []
    taken = 0
    for _ in moves(world, seats, seed):
        taken += 1
        if suffix == ".gif":
            frames.append(Image.fromarray(picture(world)).quantize())
        if taken == steps:
            break
    with atomic(out) as scratch:
        if frames:
            frames[0].save(scratch, save_all=True, append_images=frames[1:], duration=500, loop=0)
        else:
            Image.fromarray(picture(world)).save(scratch)
    return taken

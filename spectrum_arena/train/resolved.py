"""A scenario together with what the catalogue knows of it."""

from functools import cached_property

from spectrum_arena.catalogue.answers import Answers
from spectrum_arena.catalogue.model import model_of
from spectrum_arena.catalogue.recipe import Recipe, named_recipes
from spectrum_arena.envs import Scenario
from spectrum_arena.train.varying import Varied, load_variants


class ResolvedScenario:
    """A scenario that has been looked up once, to be handed to each step of training.

    Attributes:
        scenario: The scenario's settings.
        model: The catalogue's entry for the scenario's model.
        interface: The agents and their spaces.
        seat_count: The number of agents.
        variants: The scenarios that are trained on: one for each combination of the `varied`
            values, or else this one alone.
    """

    def __init__(self, scenario: Scenario, varied: Varied | None = None) -> None:
        self.scenario = scenario
        self.model = model_of(scenario)
        self.interface = self.model.simulator.interface_for(scenario)
        self.seat_count = len(self.interface.agents)
        self.variants: list[ResolvedScenario] = [self]
        if varied:
            self.variants = [ResolvedScenario(each) for each in load_variants(scenario, varied)]

    @cached_property
    def recipes(self) -> dict[str, Recipe]:
        """The scenario's recipes, by name."""
        return named_recipes(self.model.recipe, self.scenario)

    @cached_property
    def answers(self) -> Answers:
        """What the model's solver knows of the scenario."""
        return Answers(self.scenario)

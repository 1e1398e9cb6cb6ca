"""A program for release 2444ebc, with a model of its own that uses each of `Model`'s hooks.

Run as a script on that release, it printed `figures.json`.
"""

import contextlib
import dataclasses
import io
import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
from gymnasium.spaces import Box, Discrete

import spectrum_arena as sa
from spectrum_arena import train
from spectrum_arena.baselines import Rule, Span
from spectrum_arena.catalogue import Ceiling, ExactGame, Model, Recipe, register_model
from spectrum_arena.cli import main
from spectrum_arena.envs import Field, Interface, Policy, Scenario, Simulator, uniforms

HERE = Path(__file__).parent
# Sellers see the demand, and each offers a quantity. The price is the demand less all that is sold.
DEMANDS, QUANTITIES = np.array([3.0, 6.0, 9.0, 12.0]), np.arange(7)
SEEN = (DEMANDS[:, None] / 12).astype(np.float32)
STEPS = 5
FIGURES = []  # those that a report asked for


class Sellers(Scenario):
    expert: str = "cournot"
    naive: str = "idle"
    max_cycles: int = STEPS
    sellers: int = 2


class Selling(Simulator):
    def __init__(self, scenario, copies=1):
        super().__init__(scenario, copies)
        self.demand = np.zeros(copies)

    @staticmethod
    def interface_for(scenario):
        return Interface(
            tuple(f"seller_{seat}" for seat in range(scenario.sellers)),
            Box(0, 1, (1,)),
            Discrete(len(QUANTITIES)),
            fields=(Field("demand", 0, "The demand, over 12."),),
            action_fields=(Field("quantity", 0, "The units on offer."),),
            reward="The quantity times the price.",
        )

    def begin(self, where):
        self.demand[where] = DEMANDS[(4 * uniforms(self.world, 1, where)).astype(int).ravel()]

    def advance(self, actions, rewards, terminated, infos):
        rewards[:] = actions * (self.demand - actions.sum(axis=1))[:, None]
        self.begin(np.ones(self.copies, bool))

    def observe(self, out):
        out[:] = self.demand[:, None, None] / 12

    def metrics(self, totals, judged):
        return {"profit": (totals["reward"][:, judged].mean(axis=1), totals["steps"][:, 0])}


class Planned(Selling):
    """A planner sells half of the demand, in fractions of a unit too."""

    def advance(self, actions, rewards, terminated, infos):
        rewards[:] = self.demand[:, None] ** 2 / 4 / self.scenario.sellers
        self.begin(np.ones(self.copies, bool))


class Offers(Policy):
    repeatable = True

    def __init__(self, scenario, quantities):
        super().__init__(Selling.interface_for(scenario))
        self.quantities = np.array(quantities, int)

    def act(self, observations, context):
        return self.quantities[np.rint(4 * observations[:, 0]).astype(int) - 1]


def chances_of(policy):
    """The chance of each quantity at each demand."""
    if hasattr(policy, "probabilities"):
        return policy.probabilities(SEEN)
    return np.eye(len(QUANTITIES))[policy.predict(SEEN)[0]]


def offers_of(policies, power=1):
    return np.array([chances_of(policy) @ QUANTITIES**power for policy in policies])


def profits(policies):
    offers = offers_of(policies)
    left = DEMANDS - offers.sum(axis=0) + offers
    return (offers * left - offers_of(policies, 2)).mean(axis=1)


def best_response(scenario, policies, seat):
    offers = offers_of(policies)
    left = DEMANDS - offers.sum(axis=0) + offers[seat]
    return Offers(scenario, (QUANTITIES * (left[:, None] - QUANTITIES)).argmax(axis=1))


def gains(scenario, policies, seats):
    found = []
    for seat in seats:
        changed = list(policies)
        changed[seat] = best_response(scenario, policies, seat)
        found.append(float(profits(changed)[seat] - profits(policies)[seat]))
    return found


def gains_by_draw(scenario, policies, episodes, seed):
    luck = np.random.default_rng(seed).uniform(0.9, 1.1, (episodes, 1))
    return STEPS * luck * gains(scenario, policies, range(len(policies)))


def policy_figure(scenario, policies):
    from matplotlib.figure import Figure

    figure = Figure()
    figure.subplots().plot(DEMANDS, offers_of(policies.values()).T)
    FIGURES.append(figure)
    return figure


def recipe(scenario):
    settings = {"gamma": 0.0, "slots": 4, "n_steps": 8, "batch_size": 32, "net_arch": [4]}
    quick = Recipe("ppo", 32, settings, curve_episodes=4, episodes=20)
    tracks = {"cooperate": dataclasses.replace(quick, settings=settings | {"ent_coef": 0.25})}
    return Recipe("ppo", 64, settings, 4, 20, fallback=quick, least_steps=40, tracks=tracks)


def rules(scenario):
    def offer(observations, low, high):
        return np.where(observations[:, 0] > 0.9, high, low).astype(int)

    spans = (Span(0, 3, 1, whole=True), Span(0, 3, 2, whole=True))
    return [Rule("Offer {}, or {} at the highest demand.", spans, offer)]


BASELINES = {
    "cournot": lambda scenario: Offers(scenario, [1, 2, 3, 4]),
    "cartel": lambda scenario: Offers(scenario, [1, 1, 2, 3]),
    "monopoly": lambda scenario: Offers(scenario, [1, 3, 4, 6]),
    "idle": lambda scenario: Offers(scenario, [0, 0, 0, 0]),
}
OTHER_BASELINES = {
    "cournot",
    "monopoly",
    "idle",
    "random",
    "simple",
}  # their rows are like cartel's
NOTHING_TO_GAIN = Ceiling("optimum", "an equilibrium")
COMMON = Model(Sellers, Selling, BASELINES, recipe=recipe, rules=rules)
MODELS = {
    "lone-seller": dataclasses.replace(
        COMMON,
        exact=lambda scenario, policy: {"profit": float(profits([policy])[0])},
        optimum="monopoly",
        solve=lambda scenario, options: {"profit": 16.75, "seed": options.seed},
        policy_figure=policy_figure,
        digits=3,
        unlisted=lambda scenario: ["cartel"],
        labels=lambda scenario: {"monopoly": "optimal"},
        ceilings=lambda scenario: {"control": Ceiling("optimum", "enumeration")},
    ),
    "exact-sellers": dataclasses.replace(
        COMMON,
        exact_game=ExactGame(
            lambda scenario, policies, judged: {"profit": float(profits(policies)[judged].mean())},
            gains,
        ),
        joint_rules=lambda scenario, track: rules(scenario) if track == "compete" else [],
        labels=lambda scenario: {"cournot": "an equilibrium"},
        ceilings=lambda scenario: {
            "control": Ceiling("optimum", "the best response"),
            "compete": NOTHING_TO_GAIN,
            "cooperate": Ceiling("near optimum", "equal shares", lambda scenario: "cartel"),
        },
    ),
    "sampled-sellers": dataclasses.replace(
        COMMON,
        best_response=best_response,
        response_method="enumeration",
        response_name="best quantities",
        gains_by_draw=gains_by_draw,
        caveat=lambda scenario: "The sellers could collude.",
        ceilings=lambda scenario: {
            "compete": NOTHING_TO_GAIN,
            "cooperate": Ceiling("reference", "a planner", simulator=Planned),
        },
    ),
}


def scenario_of(model):
    register_model(model, MODELS[model])
    alone = {"sellers": 1, "expert": "monopoly"} if model == "lone-seller" else {}
    return sa.load({"model": model, "name": model, **alone})


def picked(result, names):
    return {name: getattr(result, name) for name in names.split()}


def own_model(model, *tracks):
    scenario = scenario_of(model)
    policy = Offers(scenario, [1, 1, 3, 3])
    skills = {track: sa.skill(scenario, policy, track, episodes=200) for track in tracks}
    evaluation = sa.evaluate(scenario, policy, 20, deterministic=True)
    exploitability = train.exploitability(scenario, policy, 20)
    return {
        "skills": {
            track: picked(skill, "skill value floor ceiling naive exact ceiling_kind")
            for track, skill in skills.items()
        },
        "evaluation": picked(evaluation, "mean score metrics exact exact_score caveat"),
        "exploitability": picked(exploitability, "value method responses"),
        "baselines": list(sa.baseline_names(scenario)),
        "lists cartel": "cartel" in sa.baseline_names(scenario),
    }


def own_recipe():
    with tempfile.TemporaryDirectory() as folder:
        run = train.train(scenario_of("exact-sellers"), folder, track="cooperate")
    chosen = {key: run.settings[key] for key in ("gamma", "ent_coef", "reward_sharing", "slots")}
    return picked(run, "algorithm target_steps track opponents finished") | chosen


def shipped_skill():
    skill = sa.skill("economy-duopoly", "pretrained", "control")
    return picked(skill, "skill value floor ceiling naive exact measure")


def keys_of(value, prefix=""):
    """The keys at every depth, with dots between. A list of rows gives those of its first."""
    if isinstance(value, list) and value:
        return keys_of(value[0], prefix)
    keys = []
    if isinstance(value, dict):
        for key in sorted(value.keys() - OTHER_BASELINES):
            keys += [prefix + key, *keys_of(value[key], f"{prefix}{key}.")]
    return keys


def keys_of_stored_work(command, name, *more):
    """The keys that a command prints when it goes on in a copy of a stored folder."""
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(HERE / name, Path(folder, name))
        return keys_of(printed(command, *more, "--out", str(copy)))


def stored_run(name):
    run = train.load_run(HERE / name)
    evaluation = sa.evaluate(run.scenario, run.folder, 8)
    return picked(run, "algorithm seed steps track finished") | picked(evaluation, "returns")


def printed(command, *more):
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
        main([*command.split(), *more, "--json"])
    return json.loads(output.getvalue())


def keys_of_commands():
    scenario_of("exact-sellers")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sellers.yaml")
        path.write_text("model: exact-sellers\n")
        commands = [
            "describe",
            "solve --episodes 4",
            "evaluate --policy cartel --episodes 4",
            "evaluate --policy cartel --episodes 4 --track compete",
            "evaluate --policy cartel --episodes 4 --track cooperate",
            "exploitability --policy cartel",
        ]
        return {command: keys_of(printed(command, str(path))) for command in commands}


def keys_of_results():
    scenario = scenario_of("exact-sellers")
    return {
        "skill": keys_of(sa.skill(scenario, "cartel").to_dict()),
        "evaluate": keys_of(sa.evaluate(scenario, "cartel", 4).to_dict(margins=True)),
    }


def own_figure():
    """Whether a report is written, and asks for the model's own figure."""
    scenario_of("lone-seller")
    with tempfile.TemporaryDirectory() as folder:
        path, report = Path(folder, "seller.yaml"), Path(folder, "report.html")
        path.write_text("model: lone-seller\nsellers: 1\nexpert: monopoly\n")
        FIGURES.clear()
        printed("evaluate --policy cournot --episodes 4", str(path), "--report", str(report))
        return report.exists() and bool(FIGURES)


BENCHMARK = "benchmark --policy naive --quick --suite 2 --scenario economy-duopoly --track control"
PARTS = {
    "lone seller": lambda: own_model("lone-seller", "control"),
    "exact sellers": lambda: own_model("exact-sellers", "control", "compete", "cooperate"),
    "sampled sellers": lambda: own_model("sampled-sellers", "compete", "cooperate"),
    "own solver": lambda: sa.solve(scenario_of("lone-seller"), seed=3),
    "own recipe": own_recipe,
    "shipped skill": shipped_skill,
    "menu run": lambda: stored_run("menu-run"),
    "messages run": lambda: stored_run("messages-run"),
    "own figure": own_figure,
    "keys of a sweep": lambda: keys_of_stored_work("sweep", "sweep", str(HERE / "sweep.yaml")),
    "keys of a benchmark": lambda: keys_of_stored_work(BENCHMARK, "benchmark"),
    "tasks": lambda: ["/".join(task) for task in sa.tasks(2)],
    "keys of commands": keys_of_commands,
    "keys of results": keys_of_results,
}

if __name__ == "__main__":
    print(json.dumps({name: part() for name, part in PARTS.items()}, indent=1))

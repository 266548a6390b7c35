"""A campaign in which not everything can be chosen: with context, plates, holds or the rows of another rig."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from benchmarks.sweep.goals import Goal, GoalCampaign
from benchmarks.sweep.problems import NAMES

KINDS = ("room", "substrate", "plates", "holds", "earlier rows")
# How often each is drawn, on top of the campaign's own kind and of the options of every campaign.
OPTIONS = dict.fromkeys(KINDS, 0.2) | {
    "choices": 0.4,
    "forbid": 0.6,
    "no start": 0.5,
    "actual": 0.25,
    "unrelated": 0.5,
    "objectives": 0.2,
    "match": 0.15,
}
_WAYS = ("standing", "patched", "with each ask")  # in which the context is given
_PLATES, _LONGEST, _EARLIER = (4, 12, 24), 60, (21, 21, 100)
_HELD = 0.4  # the share of the asks
_ROOM = {"name": "room", "low": 18, "high": 26, "context": True}
_WEATHER = (17.5, 26.5)  # a room does not keep to its bounds
ELSEWHERE = "another rig"  # the note of its rows


class Asked(NamedTuple):
    count: int  # for which the budget had room
    context: dict
    hold: dict
    trials: list


def drawn(number):
    campaign = GivenCampaign.drawn(number)
    campaign.turn, rng, options = KINDS[number % len(KINDS)], campaign.rng, campaign.options
    campaign.length = min(campaign.length, _LONGEST)
    options -= {"method later"}
    # Earlier rows are the only one of these that the default method takes.
    if campaign.turn == "earlier rows" and campaign.method != "guided":
        options |= {campaign.turn, campaign.method} | ({"unrelated"} if rng.random() < OPTIONS["unrelated"] else set())
    else:
        campaign.method = "guided"
        options |= {campaign.turn} | {option for option, chance in OPTIONS.items() if rng.random() < chance}
    options -= {"no start"} if "safe" in options else set()
    options -= {"match"} if "objectives" in options else set()
    options -= set() if "choices" in options else {"forbid"}
    options -= set() if "earlier rows" in options else {"unrelated"}
    options -= set() if "room" in options else {"actual"}
    return campaign.equipped()


@dataclass
class GivenCampaign(GoalCampaign):
    turn: str = ""
    forbid: list = field(default_factory=list)
    standing: dict = field(default_factory=dict)  # the study's context
    context: dict = field(default_factory=dict)  # the latest
    asks: list = field(default_factory=list)
    told: dict = field(default_factory=dict)  # by study and trial, where it was measured and what was read there

    @property
    def kind(self):
        return self.turn

    def equipped(self):
        rng, options, further = self.rng, self.options, []
        if "choices" in options:
            further += [{"name": name, "choices": NAMES[: rng.integers(3, 6)]} for name in ("ligand", "base")]
        if "substrate" in options:
            further.append({"name": "substrate", "choices": NAMES[:4], "context": True})
        self.problem = self.problem.widened(further + [_ROOM] * ("room" in options), rng)
        parameters = {one["name"]: one for one in self.problem.parameters}
        if "forbid" in options:
            barred = [one for one in parameters["ligand"]["choices"] if one != parameters["ligand"]["start"]]
            self.forbid = [{"ligand": [barred[0]], "base": NAMES[:2]}]
            self.forbid += [{"ligand": [barred[1]], "substrate": NAMES[1:3]}] * ("substrate" in options)
        if "plates" in options:
            self.batch = int(rng.choice(_PLATES))
            for name in rng.choice(self._tuned, min(rng.integers(1, 3), len(self._tuned)), replace=False):
                parameters[name]["per_batch"] = True
        if options & {"room", "substrate"}:
            options.add(str(rng.choice(_WAYS)))
            self.context = self._weather()
            self.standing = {} if "with each ask" in options else self.context
        several, matches = "objectives" in options, "match" in options
        one = [] if several else [self.set_value("value") if matches else Goal("value", self.problem)]
        self.goals = one or self.objectives()
        return self

    @property
    def _tuned(self):
        return [one["name"] for one in self.problem.parameters if not one.get("context")]

    def _weather(self):
        """The last substrate is never today's, so that it can be the other rig's."""
        drawn = {"room": round(self.rng.uniform(*_WEATHER), 2), "substrate": NAMES[self.rng.integers(3)]}
        return {name: value for name, value in drawn.items() if name in self.options}

    def placed(self, x):
        return self.problem.point(self.problem.params(x) | self.context)

    def is_forbidden(self, params):
        return any(all(params[name] in among for name, among in rule.items()) for rule in self.forbid)

    def allows(self, x):
        return super().allows(x) and self.placed(x) == list(x) and not self.is_forbidden(self.problem.params(x))

    def _parameters(self):
        dropped = {"start"} if "no start" in self.options else set()
        return [{key: value for key, value in one.items() if key not in dropped} for one in super()._parameters()]

    def _wanted(self):
        return super()._wanted() | {"forbid": self.forbid, "context": self.standing}

    def _prepare(self):
        if "earlier rows" in self.options:
            self._add_from_elsewhere()
        super()._prepare()

    def _add_from_elsewhere(self):
        """That rig has another level and scale, and its optimum lies near today's or anywhere."""
        rng, rigs = self.rng, {}
        for name, problem, *_ in self.goals:
            shifted = replace(problem, best=problem.best + 0.05 * rng.normal(size=problem.best.size))
            unrelated = replace(self.problem.rival(rng), unit=problem.unit, offset=problem.offset)
            rigs[name] = unrelated if "unrelated" in self.options else shifted
        level, scale, rows = rng.normal(), 2 ** rng.uniform(-1, 1), []
        for _ in range(rng.choice(_EARLIER)):
            params = self.problem.params(self.problem.anywhere(rng))
            params |= {"substrate": NAMES[3]} if "substrate" in self.options else {}
            x = self.problem.point(params)
            values = {
                name: one.value(level + scale * one.gap(x) + one.noise * rng.normal()) for name, one in rigs.items()
            }
            rows.append(self._reading(x) | {"params": params, "values": values, "note": ELSEWHERE})
        self.study.add(rows)

    def _hold(self):
        """A value with which some setting is allowed. Under `safe`, nobody would hold one that is not known to be."""
        if "holds" not in self.options or self.rng.random() > _HELD:
            return {}
        x = self.problem.start if "safe" in self.options else self.problem.anywhere(self.rng)
        params, name = self.problem.params(self.placed(x)), str(self.rng.choice(self._tuned))
        return {} if x[0] > self.highest or self.is_forbidden(params) else {name: params[name]}

    def _ask(self):
        study, own, before = self.study, {}, self.context
        if "with each ask" in self.options:
            own = self._weather()
        elif "patched" in self.options and self.rng.random() < self.batch / 12:
            study.patch(context=(before := self._weather()))
            self.standing = before
        self.context, count = self.standing | own, min(self.batch, self.length)
        hold, left = self._hold(), count if self.budget is None else self.budget - study.measurements
        trials = study.ask_batch(count, context=own or None, hold=hold or None)
        self.asks.append(Asked(min(count, left), self.context, hold, trials))
        if not trials:
            self.context = before
        elif "actual" in self.options:
            self.context = self.context | {"room": self.context["room"] + round(self.rng.normal(0, 0.3), 2)}
        # The rig is in the real context, whatever the trial says.
        return [replace(trial, x=self.placed(trial.x)) for trial in trials]

    def _tell(self, trial, reading):
        actual = {"actual": {"room": self.context["room"]}} if "actual" in self.options else {}
        super()._tell(trial, reading | actual)
        self.told[trial.study_id, trial.trial] = trial.x, dict(reading.get("values", {}))

    def _correct(self, trial, right):
        super()._correct(trial, right)
        self.told[self.study.study_id, trial][1].update(right["values"])

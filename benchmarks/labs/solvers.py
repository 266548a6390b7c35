"""halfstep and its peers, each at its defaults. A peer is imported only when it runs."""

import numpy as np

import halfstep
from benchmarks.labs.labs import Table


class Solver:
    """`ask` gives a batch of settings, `tell` takes their values, and `answer` gives the setting to use.

    Before them `add` may take earlier rows, each a setting and its value. With several objectives each value is a list,
    and no answer is asked for.
    """

    needs = ()  # modules

    @staticmethod
    def takes(case):
        return True


class Guided(Solver):
    def __init__(self, case, seed):
        lab = case.lab
        whole = " + ".join(one["name"] for one in lab.parameters) + " == 1"
        marks = {name: {"context": True} for name in lab.context} | {case.per_batch: {"per_batch": True}}
        self.optimizer = halfstep.Optimizer(
            parameters=[one | marks.get(one["name"], {}) for one in lab.parameters],
            **({"context": lab.context} if lab.context else {}),
            **({"objectives": lab.objectives} if lab.objectives else {"direction": lab.direction}),
            constraints=[whole] if lab.mixture else [],
            method="guided",
            budget=case.budget,
            seed=seed,
        )

    def add(self, rows):
        self.optimizer.add([{"params": params, "value": value} for params, value in rows])

    def ask(self, size):
        self._trials = self.optimizer.ask_batch(size)
        return [dict(trial.params) for trial in self._trials]

    def tell(self, values):
        for trial, value in zip(self._trials, values, strict=True):
            self.optimizer.tell(trial, value)

    def answer(self):
        return dict(self.optimizer.recommendation.params)


class Random(Solver):
    """It answers with its best reading, and has no use for earlier rows."""

    def __init__(self, case, seed):
        self._lab, self._random, self._settings, self._values = case.lab, np.random.default_rng(seed), [], []
        self._per_batch = case.per_batch

    def add(self, rows):
        pass

    def ask(self, size):
        batch = [self._lab.params(point) for point in self._lab.drawn(self._random, size)]
        shared = {self._per_batch: batch[0][self._per_batch]} if self._per_batch else {}
        self._settings += [params | shared for params in batch]
        return self._settings[-size:]

    def tell(self, values):
        self._values += values

    def answer(self):
        return self._settings[np.argmax(self._lab.sign * np.array(self._values))]


class OptunaGP(Solver):
    """It answers with its best reading of this campaign.

    It cannot state a mixture, so it tunes weights, which are then normalized. A context is a parameter that is fixed
    in each trial, and a batch shares the value that its first trial drew.
    """

    needs, sampler = ("optuna", "torch"), "GPSampler"

    def __init__(self, case, seed):
        import optuna

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self._lab, self._per_batch, self._told = case.lab, case.per_batch, []
        directions = list(case.lab.objectives.values()) if case.lab.objectives else [case.lab.direction]
        sampler = getattr(optuna.samplers, self.sampler)(seed=seed)
        self._study = optuna.create_study(directions=directions, sampler=sampler)
        self._space = {one["name"]: self._distribution(one) for one in case.lab.parameters}

    @staticmethod
    def _distribution(parameter):
        """Of a point's coordinate. Numbers to choose from keep their order."""
        from optuna import distributions

        if "choices" not in parameter:
            return distributions.FloatDistribution(parameter["low"], parameter["high"])
        if _are_names(parameter["choices"]):
            return distributions.CategoricalDistribution(range(len(parameter["choices"])))
        return distributions.IntDistribution(0, len(parameter["choices"]) - 1)

    def _setting(self, trial):
        point = np.array([trial.params[name] for name in self._space], float)
        return self._lab.params((point + 1e-9) / (point + 1e-9).sum() if self._lab.mixture else point)

    def _coded(self, params):
        choices = {one["name"]: one["choices"] for one in self._lab.parameters if "choices" in one}
        return {name: choices[name].index(value) if name in choices else value for name, value in params.items()}

    def add(self, rows):
        from optuna.trial import create_trial

        for params, value in rows:
            self._study.add_trial(create_trial(params=self._coded(params), distributions=self._space, value=value))

    def ask(self, size):
        fixed, self._trials = self._coded(self._lab.context), []
        for _ in range(size):
            if fixed:
                self._study.enqueue_trial(fixed)
            self._trials.append(self._study.ask(self._space))
            if self._per_batch:
                fixed = fixed | {self._per_batch: self._trials[0].params[self._per_batch]}
        return [self._setting(trial) for trial in self._trials]

    def tell(self, values):
        for trial, value in zip(self._trials, values, strict=True):
            self._told.append(self._study.tell(trial, value))

    def answer(self):
        return self._setting(max(self._told, key=lambda trial: self._lab.sign * trial.value))


class OptunaTPE(OptunaGP):
    needs, sampler = ("optuna",), "TPESampler"


class BayBE(Solver):
    """It answers with the setting of this campaign whose posterior mean is best.

    A context is its `TaskParameter`. It is slow, so it runs only where there is one, and on the tables.
    """

    needs = ("baybe",)

    @staticmethod
    def takes(case):
        return isinstance(case.lab, Table) or bool(case.lab.context)

    def __init__(self, case, seed):
        from baybe import Campaign, Settings
        from baybe.constraints import DiscreteBatchConstraint
        from baybe.searchspace import SearchSpace
        from baybe.targets import NumericalTarget

        Settings(random_seed=seed).activate()
        self._lab, self._settings = case.lab, []
        shared = [DiscreteBatchConstraint([case.per_batch])] if case.per_batch else []
        space = SearchSpace.from_product([self._parameter(one) for one in case.lab.parameters], shared)
        self._campaign = Campaign(space, NumericalTarget("value", minimize=case.lab.sign < 0))

    def _parameter(self, parameter):
        import pandas as pd
        from baybe import parameters

        name, choices = parameter["name"], parameter.get("choices")
        if choices is None:
            return parameters.NumericalContinuousParameter(name, (parameter["low"], parameter["high"]))
        if name in self._lab.context:
            return parameters.TaskParameter(name, choices, active_values=[self._lab.context[name]])
        table = pd.DataFrame.from_dict(parameter.get("descriptors", {}), orient="index")
        if not (table.empty or table.duplicated().any()):  # it refuses equal rows, and constant columns
            return parameters.CustomDiscreteParameter(name, table.loc[:, table.nunique() > 1])
        kind = parameters.CategoricalParameter if _are_names(choices) else parameters.NumericalDiscreteParameter
        return kind(name, choices)

    def add(self, rows):
        import pandas as pd

        self._campaign.add_measurements(pd.DataFrame([params | {"value": value} for params, value in rows]))

    def ask(self, size):
        self._batch = self._campaign.recommend(size)
        self._settings += self._batch.to_dict("records")
        return self._settings[-size:]

    def tell(self, values):
        self._campaign.add_measurements(self._batch.assign(value=values))

    def answer(self):
        import pandas as pd

        means = self._campaign.posterior_stats(pd.DataFrame(self._settings), stats=["mean"]).to_numpy()[:, 0]
        return self._settings[np.argmax(self._lab.sign * means)]


def _are_names(choices):
    return any(isinstance(choice, str) for choice in choices)


OURS, TIMED_AGAINST = "guided", "optuna-gp"
SOLVERS = {OURS: Guided, "random": Random, TIMED_AGAINST: OptunaGP, "optuna-tpe": OptunaTPE, "baybe": BayBE}

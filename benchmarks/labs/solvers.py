"""halfstep and its peers, each at its defaults. A peer is imported only when it runs."""

import numpy as np

import halfstep
from benchmarks.labs.labs import Table


class Solver:
    """`ask` gives a batch of settings, `tell` takes their values, and `answer` gives the setting to use.

    With several objectives each value is a list, and no answer is asked for.
    """

    needs = ()  # modules

    @staticmethod
    def takes(case):
        return True


class Guided(Solver):
    def __init__(self, case, seed):
        lab = case.lab
        whole = " + ".join(one["name"] for one in lab.parameters) + " == 1"
        self.optimizer = halfstep.Optimizer(
            parameters=lab.parameters,
            **({"objectives": lab.objectives} if lab.objectives else {"direction": lab.direction}),
            constraints=[whole] if lab.mixture else [],
            method="guided",
            budget=case.budget,
            seed=seed,
        )

    def ask(self, size):
        self._trials = self.optimizer.ask_batch(size)
        return [dict(trial.params) for trial in self._trials]

    def tell(self, values):
        for trial, value in zip(self._trials, values, strict=True):
            self.optimizer.tell(trial, value)

    def answer(self):
        return dict(self.optimizer.recommendation.params)


class Random(Solver):
    """It answers with its best reading."""

    def __init__(self, case, seed):
        self._lab, self._random, self._settings, self._values = case.lab, np.random.default_rng(seed), [], []

    def ask(self, size):
        self._settings += map(self._lab.params, self._lab.drawn(self._random, size))
        return self._settings[-size:]

    def tell(self, values):
        self._values += values

    def answer(self):
        return self._settings[np.argmax(self._lab.sign * np.array(self._values))]


class OptunaGP(Solver):
    """It answers with its best reading. It cannot state a mixture, so it tunes weights, which are then normalized."""

    needs = ("optuna", "torch")

    def __init__(self, case, seed):
        import optuna

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self._lab = case.lab
        directions = list(case.lab.objectives.values()) if case.lab.objectives else [case.lab.direction]
        self._study = optuna.create_study(directions=directions, sampler=optuna.samplers.GPSampler(seed=seed))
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

    def ask(self, size):
        self._trials = [self._study.ask(self._space) for _ in range(size)]
        return [self._setting(trial) for trial in self._trials]

    def tell(self, values):
        for trial, value in zip(self._trials, values, strict=True):
            self._study.tell(trial, value)

    def answer(self):
        return self._setting(self._study.best_trial)


class BayBE(Solver):
    """It answers with the measured setting whose posterior mean is best. It is slow, and runs only on the tables."""

    needs = ("baybe",)

    @staticmethod
    def takes(case):
        return isinstance(case.lab, Table)

    def __init__(self, case, seed):
        from baybe import Campaign, Settings
        from baybe.searchspace import SearchSpace
        from baybe.targets import NumericalTarget

        Settings(random_seed=seed).activate()
        self._lab = case.lab
        space = SearchSpace.from_product([self._parameter(one) for one in case.lab.parameters])
        self._campaign = Campaign(space, NumericalTarget("value", minimize=case.lab.sign < 0))

    @staticmethod
    def _parameter(parameter):
        import pandas as pd
        from baybe import parameters

        name, choices = parameter["name"], parameter["choices"]
        table = pd.DataFrame.from_dict(parameter.get("descriptors", {}), orient="index")
        if not (table.empty or table.duplicated().any()):  # it refuses equal rows, and constant columns
            return parameters.CustomDiscreteParameter(name, table.loc[:, table.nunique() > 1])
        kind = parameters.CategoricalParameter if _are_names(choices) else parameters.NumericalDiscreteParameter
        return kind(name, choices)

    def ask(self, size):
        self._batch = self._campaign.recommend(size)
        return self._batch.to_dict("records")

    def tell(self, values):
        self._campaign.add_measurements(self._batch.assign(value=values))

    def answer(self):
        measured = self._campaign.measurements[[one["name"] for one in self._lab.parameters]]
        means = self._campaign.posterior_stats(measured, stats=["mean"]).to_numpy()[:, 0]
        return measured.to_dict("records")[np.argmax(self._lab.sign * means)]


def _are_names(choices):
    return any(isinstance(choice, str) for choice in choices)


OURS, TIMED_AGAINST = "guided", "optuna-gp"
SOLVERS = {OURS: Guided, "random": Random, TIMED_AGAINST: OptunaGP, "baybe": BayBE}

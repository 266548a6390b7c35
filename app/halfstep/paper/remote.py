"""A run through a server."""

from halfstep.arrays import Vector
from halfstep.paper.experiments import Experiment
from halfstep.paper.runs import curve, instrument, specification
from halfstep_client import Client


def run_through(url: str, experiment: Experiment, seed: int) -> Vector:
    measure = instrument(experiment, seed)
    with Client(url) as client:
        note = f"halfstep paper: {experiment.group}, {experiment.label}"
        study = client.create_study(**specification(experiment, seed), note=note)
        for trial in study:
            receipt = study.tell(trial, measure(trial.x))
            if receipt.outcome == "failed" or receipt.study_status == "paused":  # it has diverged
                study.finish()
        return curve(experiment, (update.x_after for update in study.updates()))

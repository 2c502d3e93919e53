"""One holding of the work, in its own coordinates: Z0 is the finished end that it faces."""

from dataclasses import dataclass

from machine.simulator.scene import Mounting
from planner.billet import Billet
from planner.inputs.figure import Figure
from planner.job import Job


@dataclass(frozen=True, eq=False, repr=False)
class Setup:
    job: Job
    number: int
    figure: Figure
    mounting: Mounting
    billet: Billet  # as it is put in the jaws

    @staticmethod
    def first(job: Job) -> "Setup":
        return Setup(job, 1, job.part.figure, job.mounting, Billet.raw(job.part.stock))

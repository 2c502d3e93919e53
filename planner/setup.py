"""One holding of the work, in its own coordinates: Z0 is the finished end that it faces."""

from machine.simulator.scene import Mounting
from optimizer.records import record
from planner.billet import Billet
from planner.inputs.figure import Figure
from planner.job import Job


@record
class Setup:
    job: Job
    number: int
    figure: Figure
    mounting: Mounting
    billet: Billet  # as it is put in the jaws

    @staticmethod
    def first(job: Job) -> "Setup":
        return Setup(job, 1, job.part.figure, job.mounting, Billet.raw(job.part.stock))

"""Jobs and their plans: what is queued, running and kept."""

from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any

from lathewright import __version__
from lathewright.errors import BadInput, LathewrightError, Refused
from lathewright.loading import Inputs, stored_inputs
from lathewright.plain import Json
from lathewright.service import tasks
from lathewright.service.lanes import Lane, Task
from lathewright.service.store import Store, now

PLANNING_NICENESS = 15  # so that requests come before planning
MAX_QUEUED = 500


class Missing(LathewrightError):
    """There is no such job, plan, lathe or transfer."""


def one_row(rows: list[Json], what: str) -> Json:
    if not rows:
        raise Missing(f"there is no {what}")
    return rows[0]


class Desk:
    def __init__(self, store: Store, workers: int) -> None:
        self.store, self.quick = store, Lane(1)
        self._planning, self._tasks, self._closing = Lane(workers, PLANNING_NICENESS), dict[int, Task](), False
        with store.lock:
            for plan in store.rows("plans", state="queued"):
                self._start(plan, urgent=False)

    def close(self) -> None:
        """What is not finished stays queued, for the next start."""
        self._closing = True
        self._planning.close()
        self.quick.close()

    def add_job(self, inputs: Inputs, options: Json, pick: Json) -> Json:
        name, data = self.quick.call(tasks.check, inputs, options, pick), {k: one.data for k, one in inputs.items()}
        with self.store.lock:
            with self.store.database:
                job = self.store.insert("jobs", created=now(), name=name, inputs=data, options=options)
                plan = self._queue(job, pick, None)
            self._start(self.plan(plan), urgent=False)
        return self.job(job)

    def add_plan(self, job: int, pick: Json, replans: int | None = None) -> Json:
        self.quick.call(tasks.check, self.inputs(job), self.job(job)["options"], pick)
        with self.store.lock:
            with self.store.database:
                plan = self._queue(job, pick, replans)
            self._start(self.plan(plan), urgent=replans is None)  # someone is waiting at the page
        return self.plan(plan)

    def _queue(self, job: int, pick: Json, replans: int | None) -> int:
        if len(self._tasks) >= MAX_QUEUED:
            raise Refused(f"{MAX_QUEUED} plans are queued already; wait for some, or cancel them")
        return self.store.insert("plans", created=now(), job=job, pick=pick, replans=replans, state="queued")

    def _start(self, plan: Json, urgent: bool) -> None:
        job, options = plan["job"], self.store.rows("jobs", "options", id=plan["job"])[0]["options"]
        arguments = None if plan["replans"] else job, self.inputs(job), options, plan["pick"]
        task = self._tasks[plan["id"]] = Task(tasks.plan, arguments, job, urgent)
        task.future.add_done_callback(partial(self._finished, plan["id"]))
        self._planning.submit(task)

    def _finished(self, plan: int, future: Future[Any]) -> None:
        with self.store.lock, self.store.database:
            error = future.exception()
            if self._tasks.pop(plan, None) is None or (error and self._closing):
                return
            if error:
                state = "refused" if isinstance(error, LathewrightError) else "failed"
                self.store.update("plans", plan, state=state, error=str(error), details=getattr(error, "details", {}))
            else:
                hashes = [setup["program_sha256"] for setup in future.result()["summary"]["setups"]]
                self.store.insert("results", id=plan, **future.result())
                self.store.update("plans", plan, state="done", hashes=hashes)
            self.store.update("plans", plan, version=__version__)

    def cancel(self, plan: int) -> Json:
        with self.store.lock, self.store.database:
            if task := self._tasks.pop(plan, None):
                self.store.update("plans", plan, state="cancelled")
        if task:
            self._planning.cancel(task)
        return self.plan(plan)

    def approve(self, plan: int, hashes: list[str], by: str) -> Json:
        with self.store.lock, self.store.database:
            if (found := self.plan(plan))["state"] != "done":
                raise Refused(f"plan {plan} is {found['state']}, and has no program to approve")
            if hashes != found["hashes"]:
                raise BadInput("hashes: these are not this plan's programs; look at the plan again")
            if not found["approved"]:
                self.store.update("plans", plan, approved=now(), approved_by=by)
        return self.plan(plan)

    def inputs(self, job: int) -> Inputs:
        return stored_inputs(one_row(self.store.rows("jobs", "inputs", id=job), f"job {job}"), Path(f"job {job}"))

    def job(self, job: int) -> Json:
        found = one_row(self.store.rows("jobs", "id, created, name, options", id=job), f"job {job}")
        return found | {"plans": [self._live(plan) for plan in self.store.rows("plans", job=job)]}

    def jobs(self, most: int, skip: int) -> list[Json]:
        return [
            self.job(row["id"])
            for row in self.store.rows("jobs", "id", f"ORDER BY id DESC LIMIT {most:d} OFFSET {skip:d}")
        ]

    def plan(self, plan: int) -> Json:
        return self._live(one_row(self.store.rows("plans", id=plan), f"plan {plan}"))

    def _live(self, plan: Json) -> Json:
        task, same = self._tasks.get(plan["id"]), None
        if plan["replans"] and plan["hashes"]:
            same = plan["hashes"] == self.store.rows("plans", "hashes", id=plan["replans"])[0]["hashes"]
        state = "running" if task and task.started and plan["state"] == "queued" else plan["state"]
        return plan | {"state": state, "progress": task.progress if task else None, "same_bytes": same}

    def result(self, plan: int, column: str) -> Any:
        if (state := self.plan(plan)["state"]) != "done":
            raise Refused(f"plan {plan} is {state}, and has no result")
        return self.store.rows("results", column, id=plan)[0][column]

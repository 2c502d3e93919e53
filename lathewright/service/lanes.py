"""Worker processes that take tasks from a queue, report progress, can be stopped, and never outlive the server."""

import _thread
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from typing import Any

from lathewright.errors import LathewrightError
from lathewright.signals import end_as_on_ctrl_c
from lathewright.tuning import tune_process

GRACE_S = 3.0  # for a stopped task to hold the feed, or to take a partial file away
Report = Callable[[Any], None]


class Stopped(Exception):
    """The task was cancelled, or its process died."""


@dataclass(eq=False)
class Task:
    """`function` takes a way to report progress, then the arguments."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    affinity: object = None  # a worker that has had a task with the same one holds something useful
    urgent: bool = False
    progress: Any = None
    started: bool = False
    future: Future[Any] = field(default_factory=Future)
    stop: Callable[[], None] | None = None


class Lane:
    def __init__(self, workers: int, niceness: int = 0) -> None:
        self._niceness, self._waiting, self._running = niceness, list[Task](), set[Task]()
        self._changed, self._closed, self._idle = threading.Condition(), False, dict[int, object]()
        self._threads = [threading.Thread(target=self._serve, args=(n,), daemon=True) for n in range(workers)]
        for thread in self._threads:
            thread.start()

    def submit(self, task: Task) -> Task:
        with self._changed:
            self._waiting.insert(sum(one.urgent for one in self._waiting) if task.urgent else len(self._waiting), task)
            self._changed.notify_all()
        return task

    def call(self, function: Callable[..., Any], *arguments: Any, timeout_s: float = 120) -> Any:
        task = self.submit(Task(function, arguments))
        try:
            return task.future.result(timeout_s)
        except TimeoutError:
            self.cancel(task)
            raise Stopped(f"it took over {timeout_s:g} s") from None

    def cancel(self, task: Task) -> None:
        with self._changed:
            if waiting := task in self._waiting:
                self._waiting.remove(task)
            elif task in self._running and task.stop:
                task.stop()
        if waiting:
            task.future.set_exception(Stopped("it was cancelled"))

    def close(self) -> None:
        with self._changed:
            self._closed = True
            for task in self._running:
                self.cancel(task)
            self._changed.notify_all()
        for thread in self._threads:
            thread.join()

    def _next(self, number: int, last: object) -> Task | None:
        def is_mine(task: Task) -> bool:
            return task.affinity in (None, last) or task.affinity not in self._idle.values()

        self._idle[number] = last
        self._changed.wait_for(lambda: self._closed or any(map(is_mine, self._waiting)))
        task = None if self._closed else next(filter(is_mine, self._waiting))
        del self._idle[number]
        self._changed.notify_all()
        return task

    def _serve(self, number: int) -> None:
        worker: _Worker | None = None
        last = None
        while True:
            with self._changed:
                if (task := self._next(number, last)) is None:
                    break
                self._waiting.remove(task)
                worker = worker if worker and worker.usable else _Worker(self._niceness)
                task.stop, task.started, last = worker.stop, True, task.affinity
                self._running.add(task)
            succeeded, value = worker.run(task)
            with self._changed:
                self._running.remove(task)
            (task.future.set_result if succeeded else task.future.set_exception)(value)
        if worker:
            worker.end()


class _Worker:
    def __init__(self, niceness: int) -> None:
        context = multiprocessing.get_context("spawn")
        (self._pipe, theirs), (lifeline, self._lifeline) = context.Pipe(), context.Pipe(duplex=False)
        self._process = context.Process(target=_work, args=(theirs, lifeline, niceness), daemon=True)
        self._process.start()
        theirs.close()
        lifeline.close()

    @property
    def usable(self) -> bool:
        return not self._lifeline.closed and self._process.is_alive()

    def stop(self) -> None:
        self._lifeline.close()

    def end(self) -> None:
        self.stop()
        self._pipe.close()
        self._process.join(GRACE_S + 1)
        self._process.kill()

    def run(self, task: Task) -> tuple[bool, Any]:
        try:
            self._pipe.send((task.function, task.arguments))
            while (message := self._pipe.recv())[0] == "progress":
                task.progress = message[1]
        except (EOFError, OSError):
            reason = "it was cancelled" if self._lifeline.closed else "its worker process died"
            self.end()
            return False, Stopped(reason)
        except RecursionError:
            return False, Stopped("its input is nested too deeply")
        return message[0] == "done", message[1]


def _work(pipe: Connection, lifeline: Connection, niceness: int) -> None:
    def watch() -> None:
        """The lifeline ends when the server closes it, or dies."""
        with suppress(EOFError, OSError):
            lifeline.recv()
        _thread.interrupt_main()
        time.sleep(GRACE_S)
        os._exit(1)

    tune_process()
    end_as_on_ctrl_c(signal.SIGINT)
    if niceness and hasattr(os, "nice"):
        os.nice(niceness)
    threading.Thread(target=watch, daemon=True).start()
    with suppress(KeyboardInterrupt, EOFError, BrokenPipeError):
        while True:
            function, arguments = pipe.recv()
            try:
                pipe.send(("done", function(lambda progress: pipe.send(("progress", progress)), *arguments)))
            except LathewrightError as error:
                pipe.send(("failed", error))
            except Exception as error:
                logging.getLogger("lathewright").exception("a task failed")
                pipe.send(("failed", Stopped(f"an error in Lathewright itself: {error!r}")))

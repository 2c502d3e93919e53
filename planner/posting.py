"""Posts a plan's programs, and times them.

Most plans of a front differ from another only in speeds and feeds. Such a plan is timed on the moves that were read
from the other's text, and is posted only if it is picked.
"""

import re
from bisect import bisect
from collections.abc import Sequence
from functools import cache

from gcode.moves import Event, Move, Reading, Spindle
from gcode.post import CannotPost
from machine.timing import cycle_minutes, move_minutes
from planner.job import CannotPlan, Job
from planner.plan import Pass, Posted
from planner.program import Work, plunge_feed_mm, program_steps

_PASS_NOTE = re.compile(r"(?:\(|; )PASS [0-9]")


def posted(job: Job, work: Work) -> Posted:
    programs = []
    for setup in dict.fromkeys(one.setup for _, one in work):
        if setup.number > 1 and job.in_variables:
            raise CannotPlan("the part takes two set-ups, which cannot share variables; plan it without them")
        try:
            post = job.dialect.post(job.post_settings(setup.mounting if setup.number > 1 else None))
            programs.append(post.write(program_steps(setup, work)))
        except CannotPost as error:
            raise CannotPlan(str(error)) from error
    return Posted(tuple(programs), post.variables)


def pass_lines(program: str) -> list[int]:
    """The number of the line that opens each pass."""
    return [number for number, line in enumerate(program.splitlines(), start=1) if _PASS_NOTE.match(line)]


class Timing:
    """Of the passes' programs, and of any with the same paths and stops, on a control that holds the surface speed."""

    def __init__(self, job: Job, passes: Sequence[Pass], text: Posted) -> None:
        self._job, self._passes, self._other_min = job, passes, 0.0
        self._feeds: list[list[Move]] = []  # by pass
        for setup, program in zip(dict.fromkeys(one.setup for one in passes), text.programs, strict=True):
            reading = job.read(program, text.variables, setup.mounting)
            notes = pass_lines(program)
            feeds, others = [list[Move]() for _ in notes], list[Event]()
            for event in reading.events:
                if isinstance(event, Move) and event.feed and (passed := bisect(notes, event.line)):
                    feeds[passed - 1].append(event)
                else:
                    others.append(event)
            self._feeds += feeds
            self._other_min += cycle_minutes(Reading(others), job.lathe)
        self._minutes = cache(self._feed_minutes)

    def cycle_min(self, passes: Sequence[Pass]) -> float:
        return self._other_min + sum(self._minutes(index, *one.regime) for index, one in enumerate(passes))

    def _feed_minutes(self, index: int, speed_m_min: float, rpm: int | None, feed_mm: float) -> float:
        lathe, step_mm, minutes = self._job.lathe, self._job.units.step_mm, 0.0
        _, own_rpm, own_mm = own = self._passes[index].regime
        if own == (speed_m_min, rpm, feed_mm):
            return sum(move_minutes(move, lathe) for move in self._feeds[index])
        # Any other feed or rpm is a thread's pitch, or comes from a line of the machine file.
        feeds = {
            round(plunge_feed_mm(own_mm, step_mm) / step_mm): plunge_feed_mm(feed_mm, step_mm),
            round(own_mm / step_mm): feed_mm,
        }
        for move in self._feeds[index]:
            code, fixed, surface, cap = move.spindle
            spindle = Spindle(code, rpm if rpm and fixed == own_rpm else fixed, surface and speed_m_min, cap)
            feed = move.feed if move.threading else feeds.get(round((move.feed or 0.0) / step_mm), move.feed)
            minutes += move_minutes(Move(0, move.segment, feed, move.per_revolution, spindle, None, None), lathe)
        return minutes

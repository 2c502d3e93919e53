"""Plans that are timed on another's moves, against reading their own programs."""

import pytest

from lathewright.loading import job_of, read_inputs
from lathewright.planning import Planning
from machine.timing import cycle_minutes
from tests.support.jobs import variant


@pytest.mark.parametrize(
    ("part", "post", "program"),
    [
        ("handle", "siemens", {"units": "in"}),  # with ramps, which take half the feed
        (
            "threaded-shaft",
            "fanuc",
            {"home": ["G1 X150. F2.", "G97 S300", "G1 X160.", "G28 U0.", "G28 W0."], "sequence_step": 5},
        ),
        ("bushing", "linuxcnc", {}),  # with a drill
        ("spindle", "grblhal", {}),  # in two set-ups
        ("agapiou-shaft", "haas", {}),  # some of its plans stop to index the insert
        ("shaft", "grbl", {}),
    ],
)
def test_every_plan_of_the_front_takes_the_time_of_its_own_text(part, post, program, tmp_path):
    inputs = read_inputs(part, variant(tmp_path, "machines", "industrial", program=program), None, None)
    job = job_of(inputs, post)
    plans = Planning(inputs, job, "exact", None, 0, False, None).space.candidates
    assert len({plan.programs for plan in plans}) > 5
    for plan in plans:
        texts = zip(plan.setups, plan.programs, strict=True)
        minutes = sum(cycle_minutes(job.read(text, None, setup.mounting), job.lathe) for setup, text in texts)
        assert plan.cycle_min == pytest.approx(minutes, rel=1e-8)

"""The options that `plan` and `optimize` share: solver, risk and the operator's pick."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from lathewright.errors import BadInput, Refused
from lathewright.files import read_text
from optimizer.ahp import weigh_together
from optimizer.engine import Engine
from optimizer.errors import NotConvex, ProblemError
from optimizer.judgements import parse_judgements
from optimizer.picking import Preference, aim_at, parse_numbers
from optimizer.problem import Sense, named
from optimizer.risk import Targets
from optimizer.solvers import SOLVERS
from optimizer.spaces import Aim
from optimizer.thresholds import parse_threshold
from optimizer.viam import parse_priorities

RiskOption = float | str | Sequence[float | str] | None
AhpOption = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None


@contextmanager
def blaming(culprit: str) -> Iterator[None]:
    try:
        yield
    except ProblemError as error:
        raise BadInput(f"{culprit}: {error}") from error


def listed(option: object) -> list[Any]:
    if option is None:
        return []
    return list(option) if isinstance(option, list | tuple) else [option]


def engine_for(solver: str, seed: int, thorough: bool = False, polishes: bool = True) -> Engine:
    if not 0 <= seed < 2**32:
        raise BadInput(f"--seed: give a whole number from 0 to {2**32 - 1}")
    with blaming("--solver"):
        return Engine(SOLVERS[named(solver, SOLVERS)], seed, thorough, polishes)


def not_convex(solver: str, reason: NotConvex) -> Refused:
    return Refused(
        f"--solver {solver} needs a model that is convex in logarithms, and this one is not: {reason}. "
        "Use nsga2 or ga, which take any model but give no proof"
    )


def targets_for(risk: RiskOption, limits: Iterable[str], base: Targets | None = None) -> Targets:
    with blaming("--risk"):
        return (base or Targets()).amended(listed(risk), limits)


def people_in(ahp: AhpOption) -> dict[str, str]:
    """Each person's judgements as text. An item with no = is a file, in which [name] starts a person."""
    people: dict[str, str] = {}
    for item in listed(ahp):
        if isinstance(item, str) and ("=" in item or not os.path.isfile(item)):  # noqa: PTH113 - it takes any text
            people[f"person {len(people) + 1}"] = item
            continue
        text = re.sub(r"#.*|[\"']", "", read_text(path := Path(str(item))))
        first, *sections = re.split(r"^\s*\[(.*)\]\s*$", text, flags=re.MULTILINE)
        for name, judgements in [(path.stem, first), *zip(sections[::2], sections[1::2], strict=True)]:
            if judgements.strip() or not sections:
                people[name if name not in people else f"{name} {len(people) + 1}"] = judgements
    return people


class Pick(NamedTuple):
    """The operator's pick as it was typed. `people` holds each one's AHP judgements."""

    criterion: str | None = None
    weights: str | None = None
    people: Mapping[str, str] | None = None
    priority: str | None = None
    limits: Sequence[str] = ()
    scoring: str = ""
    excess: str = ""
    ranges: bool = False

    @property
    def ways(self) -> list[str]:
        given = {"--pick": self.criterion, "--weights": self.weights, "--ahp": self.people, "--priority": self.priority}
        return [flag for flag, value in given.items() if value is not None and value != {}]

    def mentions(self, name: str) -> bool:
        texts = [self.criterion, self.weights, self.priority, *self.limits, *(self.people or {}).values()]
        return name in re.findall(r"\w+", " ".join(filter(None, texts)).lower())

    def preference(self, criteria: Mapping[str, Sense], names: Sequence[str], default: Aim) -> Preference:
        """`names` are those that a threshold may bound."""
        if len(self.ways) > 1:
            raise BadInput(f"{' and '.join(self.ways)} each make the whole pick; give one of them")
        aim, weights, priorities = default, None, None
        with blaming(self.ways[0] if self.ways else "--pick"):
            if self.criterion is not None:
                aim = aim_at({self.criterion: 1.0}, criteria)
            elif self.weights is not None:
                aim = aim_at(parse_numbers([self.weights]), criteria)
            elif self.priority is not None:
                priorities = parse_priorities(self.priority, list(criteria))
            elif self.people:
                people = {name: parse_judgements(text, list(criteria)) for name, text in self.people.items()}
                weights = weigh_together(people, list(criteria))
        with blaming("--limit"):
            thresholds = tuple(parse_threshold(text, names) for text in listed(self.limits))
        with blaming("--scoring"):
            by_ratio = named(self.scoring or "range", ("range", "ratio")) == "ratio"
        with blaming("--excess"):
            scaled = named(self.excess or "scaled", ("scaled", "raw")) == "scaled"
        return Preference(
            aim, weights, priorities or (), thresholds, "ratio" if by_ratio else "range", scaled, self.ranges
        )

"""Speeds and feeds in a control's variables.

Such a program opens with a *guard*: it stops unless one variable holds its key. So it never runs on the values
that another program left, or on half a regime.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gcode.blocks import NUMBER
from gcode.moves import NoRegime


class VariableSyntax(NamedTuple):
    mark: str  # before a variable's number
    joint: str  # between S or F and the mark
    first: int  # the usual first one that keeps its value and is free for users
    last: int
    guard_lines: tuple[str, ...]  # with {name} and {key}

    def name(self, number: int) -> str:
        return f"{self.mark}{number}"

    def word(self, letter: str, number: int) -> str:
        return f"{letter}{self.joint}{self.name(number)}"

    def assignment(self, number: int, value: float) -> str:
        return f"{self.name(number)}={_with_point(value)}"

    def guard(self, number: int, key: int) -> list[str]:
        return [line.format(name=self.name(number), key=key) for line in self.guard_lines]

    def guard_in(self, lines: Sequence[str]) -> tuple[slice, int, int] | None:
        """Its lines, its variable and its key."""
        for start, line in enumerate(lines[:10]):
            if found := re.search(rf"{self.mark}([0-9]{{1,5}})[^0-9]+([0-9]{{6}})", line):
                number, key = int(found[1]), int(found[2])
                span = slice(start, start + len(self.guard_lines))
                if _packed(lines[span]) == _packed(self.guard(number, key)):
                    return span, number, key
        return None

    def resolved(self, code: str, variables: dict[int, float], line: int) -> str:
        """The block with numbers for its variables; an assignment is carried out and leaves nothing."""
        if found := re.fullmatch(rf"(?:N[0-9]+)?{self.mark}([0-9]+)=({NUMBER})", code):
            variables[int(found[1])] = float(found[2])
            return ""
        return re.sub(
            rf"([SF]){self.joint}{self.mark}([0-9]+)",
            lambda found: found[1] + self._value(int(found[2]), variables, line),
            code,
        )

    def _value(self, number: int, variables: Mapping[int, float], line: int) -> str:
        if number not in variables:
            raise NoRegime(line, f"{self.name(number)} has no known value")
        return _with_point(variables[number])


def _with_point(value: float) -> str:
    return f"{value:.6f}".rstrip("0")


def _packed(lines: Sequence[str]) -> list[str]:
    return ["".join(line.upper().split()) for line in lines]

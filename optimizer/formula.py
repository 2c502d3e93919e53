"""Arithmetic formulas. They are parsed into a small tree and never executed as Python."""

import ast
import math
import re
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property, reduce
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.errors import ProblemError

Floats = NDArray[np.float64]
Value = float | Floats

MAX_LENGTH = 2000
MAX_DEPTH = 100

FUNCTIONS: dict[str, Callable[..., Any]] = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
}
OPERATIONS: dict[str, Callable[..., Any]] = {
    **FUNCTIONS,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
}
_SYMBOLS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}


class Operation(NamedTuple):
    symbol: str
    operands: tuple["Node", ...]


Node = float | str | Operation


class Formula:
    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise ProblemError(f"the formula has over {MAX_LENGTH} characters; split it into named parts")
        self.text = text
        source = " ".join(re.sub("#.*", "", text).replace("^", "**").split())  # a comment ends with its line
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(source, mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            raise ProblemError(f"cannot read the formula {text[:60]!r}; check its brackets and operators") from error
        self.root = _node(tree.body, source, 0)
        self.evaluate = _compiled(self.root)

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset(_names(self.root))

    def __call__(self, values: Mapping[str, Value]) -> Value:
        return self.evaluate(values)


def _node(tree: ast.expr, source: str, depth: int) -> Node:
    if depth > MAX_DEPTH:
        raise ProblemError(f"the formula nests over {MAX_DEPTH} operations; split it into named parts")
    match tree:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool) and abs(number) < 1e300:
            return float(number)
        case ast.Name(id=name):
            return math.pi if name == "pi" else name
        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            return _node(operand, source, depth + 1)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            inner = _node(operand, source, depth + 1)
            return -inner if isinstance(inner, float) else Operation("*", (-1.0, inner))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _SYMBOLS:
            return Operation(_SYMBOLS[type(op)], (_node(left, source, depth + 1), _node(right, source, depth + 1)))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in FUNCTIONS:
            several = name in ("min", "max")
            if len(arguments) < 2 if several else len(arguments) != 1:
                raise ProblemError(f"{name} takes {'two or more values' if several else 'one value'}")
            return Operation(name, tuple(_node(argument, source, depth + 1) for argument in arguments))
    culprit = ast.get_source_segment(source, tree) or source
    raise ProblemError(f"{culprit[:40]!r} is not arithmetic; use numbers, names, + - * / ^ and {', '.join(FUNCTIONS)}")


def _names(node: Node) -> set[str]:
    if isinstance(node, Operation):
        return set().union(*map(_names, node.operands))
    return {node} if isinstance(node, str) else set()


def _compiled(node: Node) -> Callable[[Mapping[str, Value]], Value]:
    if isinstance(node, str):
        return itemgetter(node)
    if not isinstance(node, Operation):
        return lambda _: node
    operation, operands = OPERATIONS[node.symbol], [_compiled(operand) for operand in node.operands]
    if len(operands) != 2:
        return lambda values: operation(*[operand(values) for operand in operands])
    # A call costs more than the arithmetic of a small family, so numbers are put in place.
    (first, second), (left, right) = node.operands, operands
    if isinstance(second, float):
        return lambda values: operation(left(values), second)
    if isinstance(first, float):
        return lambda values: operation(first, right(values))
    return lambda values: operation(left(values), right(values))

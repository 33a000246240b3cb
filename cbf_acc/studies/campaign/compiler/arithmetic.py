"""Python's operators and functions of numbers, lane by lane.

No instruction is marked as fast or as fusable, so every result is Python's to the last bit.
"""

import ast
import math
from collections.abc import Callable
from functools import partial

from cbf_acc.studies.campaign.compiler.program import (
    BIT,
    BOOL,
    FLOAT,
    INT,
    LANES,
    Program,
    Unsupported,
    Vector,
    constant,
    vector_of,
    widest,
)

Operator = type[ast.AST]

# The instruction for whole numbers, and the one for floats.
_ARITHMETIC: dict[Operator, tuple[str, str]] = {
    ast.Add: ("add", "fadd"),
    ast.Sub: ("sub", "fsub"),
    ast.Mult: ("mul", "fmul"),
}
_COMPARISONS: dict[Operator, tuple[str, str]] = {
    ast.Lt: ("icmp slt", "fcmp olt"),
    ast.LtE: ("icmp sle", "fcmp ole"),
    ast.Gt: ("icmp sgt", "fcmp ogt"),
    ast.GtE: ("icmp sge", "fcmp oge"),
    ast.Eq: ("icmp eq", "fcmp oeq"),
    ast.NotEq: ("icmp ne", "fcmp une"),
}
_BITWISE: dict[Operator, str] = {ast.BitAnd: "and", ast.BitOr: "or", ast.BitXor: "xor"}


def operate(program: Program, operator: Operator, left: Vector, right: Vector) -> Vector:
    kind = widest(left.kind, right.kind)

    def instruction(name: str, kind: str) -> str:
        return f"{name} {program.widen(left, kind)}, {program.widen(right, kind).name}"

    if operator in _BITWISE and kind != FLOAT:
        return program.vector(kind, instruction(_BITWISE[operator], kind))
    kind = widest(kind, INT)
    if operator in _COMPARISONS:
        bits = program.vector(BIT, instruction(_COMPARISONS[operator][kind == FLOAT], kind))
        return program.vector(BOOL, f"sext {bits} to {vector_of(BOOL)}")
    if operator in _ARITHMETIC:
        return program.vector(kind, instruction(_ARITHMETIC[operator][kind == FLOAT], kind))
    if operator is ast.Div:
        return program.vector(FLOAT, instruction("fdiv", FLOAT))
    if operator is ast.RShift and kind == INT:
        return _frozen(program, program.vector(INT, instruction("ashr", INT)))
    if operator is ast.FloorDiv and kind == INT:  # through floats, which do not trap on an idle lane's zero
        return _truncate(program, _of_float("floor", program, operate(program, ast.Div, left, right)))
    raise Unsupported(f"the operator {operator.__name__} has no translation for type {kind}")


def unary(program: Program, operator: Operator, value: Vector) -> Vector:
    if operator is ast.Not:
        return operate(program, ast.BitXor, truth(program, value), constant(True))
    if operator is ast.Invert:
        return operate(program, ast.BitXor, value, constant(-1))
    return operate(program, ast.Mult, value, constant(-1 if operator is ast.USub else 1))


def truth(program: Program, value: Vector) -> Vector:
    return value if value.kind == BOOL else operate(program, ast.NotEq, value, constant(0))


def _truncate(program: Program, value: Vector) -> Vector:
    if value.kind != FLOAT:
        return program.widen(value, INT)
    return _frozen(program, program.vector(INT, f"fptosi {value} to {vector_of(INT)}"))


def _frozen(program: Program, value: Vector) -> Vector:
    """An idle lane's operand may be out of range. LLVM would take that for something that never happens."""
    return program.vector(value.kind, f"freeze {value}")


def _of_float(name: str, program: Program, value: Vector) -> Vector:
    return program.intrinsic(FLOAT, f"{name}.v{LANES}f64", program.widen(value, FLOAT))


def _extreme(operator: Operator, program: Program, best: Vector, *others: Vector) -> Vector:
    """The first, unless a later one is strictly beyond it. That decides what a NaN does."""
    for value in others:
        best = program.choose(operate(program, operator, value, best), value, best)
    return best


FUNCTIONS: dict[object, Callable[..., Vector]] = {
    min: partial(_extreme, ast.Lt),
    max: partial(_extreme, ast.Gt),
    int: _truncate,
    float: lambda program, value: program.widen(value, FLOAT),
    abs: partial(_of_float, "fabs"),
    math.exp: partial(_of_float, "exp"),  # the C library's, as Python's is
    math.sqrt: partial(_of_float, "sqrt"),
    math.isnan: lambda program, value: operate(program, ast.NotEq, value, value),
}

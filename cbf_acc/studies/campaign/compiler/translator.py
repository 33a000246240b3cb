"""Python source as one LLVM function that does several runs at once.

Where the runs part ways, both ways are taken in turn, each under a mask: the lanes that may write to a record.
The other lanes are idle, and what they compute is thrown away. Every call is written out in place.
"""

import ast
import builtins
import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from textwrap import dedent
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from cbf_acc.errors import SetupError
from cbf_acc.studies.campaign.compiler.arithmetic import FUNCTIONS, operate, truth, unary
from cbf_acc.studies.campaign.compiler.places import Place
from cbf_acc.studies.campaign.compiler.program import INT, Program, Unsupported, Vector, constant
from cbf_acc.studies.campaign.compiler.records import in_words, overwrite

# A local name stands for a vector, a place, or a list of these for a tuple; or for None, if it cannot be used.
Names = dict[str, Any]
RESULT, RUNNING, OPERAND = "(result)", "(running)", "(operand)"
# A way without any of these costs less than the jump over it, which the processor may foresee wrongly.
COSTLY = (ast.Call, ast.Subscript, ast.Div, ast.While)


def translate(entry: Any, dtypes: Sequence["np.dtype[np.void]"]) -> str:
    """`entry` and all that it calls, for arguments that are records of these types."""
    program, pointers = Program(), [f"%argument{number}" for number in range(len(dtypes))]
    places = [Place(program, in_words(dtype), pointer) for dtype, pointer in zip(dtypes, pointers, strict=True)]
    _Call(program, entry, constant(True)).make(places)
    return program.text(pointers)


@cache
def _definition(function: FunctionType) -> ast.FunctionDef:
    node = ast.parse(dedent(inspect.getsource(function))).body[0]
    if not isinstance(node, ast.FunctionDef) or node.name != function.__code__.co_name or node.decorator_list:
        raise Unsupported(f"{function.__name__} is no plain function, or its file has changed since the start")
    return ast.increment_lineno(node, function.__code__.co_firstlineno - 1)


def _holds(nodes: Sequence[ast.AST], *kinds: type[ast.AST]) -> bool:
    return any(isinstance(child, kinds) for node in nodes for child in ast.walk(node))


def _each_vector(change: Callable[[Vector], Vector], value: object) -> object:
    if isinstance(value, list):
        return [_each_vector(change, part) for part in value]
    return change(value) if isinstance(value, Vector) else None


class _Call:
    """One call of a function, in the lanes of `mask`."""

    def __init__(self, program: Program, function: FunctionType, mask: Vector) -> None:
        self._program, self._function, self._mask = program, function, mask
        self._names: Names = {RUNNING: constant(True)}  # a lane runs until it returns

    def make(self, arguments: Sequence[object]) -> object:
        given = inspect.signature(self._function).bind(*arguments)
        for name, parameter in given.signature.parameters.items():
            self._names[name] = (
                given.arguments[name] if name in given.arguments else constant(parameter.default)
            )
        self._block(_definition(self._function).body)
        return self._names.get(RESULT)

    def _block(self, statements: Sequence[ast.stmt]) -> None:
        for number, node in enumerate(statements):
            try:
                self._statement(node)
            except Unsupported as error:
                where = f"{self._function.__code__.co_filename}:{node.lineno}"
                raise SetupError(f"{where} cannot be compiled for a campaign: {error}") from None
            if _holds([node], ast.Return):
                self._branch(self._names[RUNNING], statements[number + 1 :], [])
                return

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Expr(ast.Constant()) | ast.Pass():
                pass
            case ast.Expr(value):
                self._value(value)
            case ast.Assign(targets, value):
                result = self._value(value)
                for target in targets:
                    self._assign(target, result)
            case ast.AugAssign(target, operator, value) if not _holds([target], ast.Call):
                self._assign(target, self._value(ast.BinOp(target, operator, value)))
            case ast.Return(value):
                self._names[RESULT] = self._value(value) if value else None
                self._names[RUNNING] = constant(False)
            case ast.If(test, body, otherwise):
                self._branch(self._truth(test), body, otherwise)
            case ast.While(test, body, []):
                with self._loop(lambda: self._truth(test)):
                    self._block(body)
            case ast.For(target, ast.Call(ast.Name("range"), [*ends], []), body, []) if len(ends) < 3:
                with self._counting(*[constant(0), *map(self._number, ends)][-2:]) as counter:
                    self._assign(target, counter)
                    self._block(body)
            case _:
                raise Unsupported(f"`{ast.unparse(node).splitlines()[0]}` has no translation")

    def _branch(self, condition: Vector, body: Sequence[ast.stmt], otherwise: Sequence[ast.stmt]) -> None:
        chosen = self._way(condition, body)
        other = self._way(unary(self._program, ast.Not, condition), otherwise)
        self._names = chosen | other
        for name in self._names:
            if name != RESULT or (name in chosen and name in other):  # a way may leave returning until later
                self._names[name] = self._merge(condition, chosen.get(name), other.get(name))

    def _way(self, condition: Vector, statements: Sequence[ast.stmt]) -> Names:
        """The names as they would be after these statements, in the lanes where `condition` holds."""
        outer, before = self._mask, self._names
        self._mask, self._names = self._both(outer, condition), dict(before)
        if _holds(statements, *COSTLY):
            with self._program.if_any(self._mask) as bring_out:
                self._block(statements)
            self._names |= {name: _each_vector(bring_out, self._names[name]) for name in self._changed(before)}
        else:
            self._block(statements)
        self._mask, self._names, after = outer, before, self._names
        return after

    def _changed(self, before: Names) -> list[str]:
        return [name for name, value in self._names.items() if name not in before or value != before[name]]

    def _merge(self, condition: Vector, chosen: object, other: object) -> object:
        if chosen == other:
            return chosen
        if isinstance(chosen, Vector) and isinstance(other, Vector):
            return self._program.choose(condition, chosen, other)
        if isinstance(chosen, list) and isinstance(other, list) and len(chosen) == len(other):
            return [self._merge(condition, *pair) for pair in zip(chosen, other, strict=True)]
        return None

    @contextmanager
    def _loop(self, test: Callable[[], Vector]) -> Iterator[None]:
        """It goes on until the last lane has left it.

        A number is carried from pass to pass in every lane, so that no pass waits for the mask of the one
        before. Beside that, each lane keeps what its own last pass made of it.
        """
        program, outer, before = self._program, self._mask, self._names
        numbers = {name: value for name, value in before.items() if isinstance(value, Vector)}
        carried, kept = ({name: program.variable(value) for name, value in numbers.items()} for _ in range(2))
        looping, start = program.variable(outer), program.label()
        at_start = before | {name: program.load(variable) for name, variable in carried.items()}
        self._mask, self._names = self._both(program.load(looping), at_start[RUNNING]), dict(at_start)
        self._mask = self._both(self._mask, test())
        program.store(looping, self._mask)
        with program.if_any(self._mask, then_back_to=start):
            yield
            changed = self._changed(at_start)
            for name in changed:
                if name in carried and isinstance(self._names[name], Vector):
                    program.store(carried[name], self._names[name])
                    program.store(kept[name], self._names[name], self._mask)
                elif before.get(name) is not None:
                    raise Unsupported(f"`{name}` changes in a loop, and is no number")
        after = {name: program.load(kept[name]) if name in kept else None for name in changed}
        self._mask, self._names = outer, before | after

    @contextmanager
    def _counting(self, start: Vector, stop: Vector) -> Iterator[Vector]:
        program = self._program
        counter = program.variable(program.widen(start, INT))
        with self._loop(lambda: operate(program, ast.Lt, program.load(counter), stop)):
            yield program.load(counter)
            program.store(counter, operate(program, ast.Add, program.load(counter), constant(1)))

    def _assign(self, target: ast.expr, value: object) -> None:
        match target, value:
            case ast.Name(name), Vector() | Place() | list() | None:
                self._names[name] = value
            case ast.Tuple(parts), list(values) if len(parts) == len(values):
                for part, element in zip(parts, values, strict=True):
                    self._assign(part, element)
            case _, Vector() as number if (place := self._place(target)).is_number:
                place.write(number, self._mask)
            case _:
                raise Unsupported(
                    f"`{ast.unparse(target)}` cannot be given that; a record is copied by `overwrite`"
                )

    def _value(self, node: ast.expr) -> object:
        program = self._program
        match node:
            case ast.Constant(value):
                return constant(value)
            case ast.Name(name) if name in self._function.__code__.co_varnames:
                if self._names.get(name) is None:
                    raise Unsupported(f"`{name}` must be set before the loop, or to a number on every way here")
                return self._names[name]
            case ast.Name(name):
                return self._global(vars(builtins) | self._function.__globals__, name)
            case ast.Attribute(ast.Name() as owner, name) if isinstance(
                module := self._value(owner), ModuleType
            ):
                return self._global(vars(module), name)
            case ast.Attribute() | ast.Subscript():
                place = self._place(node)
                return place.read(self._mask) if place.is_number else place
            case ast.Tuple(parts):
                return [self._value(part) for part in parts]
            case ast.UnaryOp(operator, operand):
                return unary(program, type(operator), self._number(operand))
            case ast.BinOp(left, operator, right):
                return operate(program, type(operator), self._number(left), self._number(right))
            case ast.Compare(first, operators, others) if not _holds(others[1:], ast.Call, ast.Subscript):
                sides, result = [self._number(side) for side in (first, *others)], constant(True)
                for number, comparison in enumerate(operators):
                    result = self._both(result, operate(program, type(comparison), *sides[number : number + 2]))
                return result
            case ast.BoolOp(connective, [first, *others]):
                rest = ast.copy_location(ast.BoolOp(connective, others), node) if others[1:] else others[0]
                decided = self._number(first)
                goes_on = truth(program, decided)
                goes_on = goes_on if isinstance(connective, ast.And) else unary(program, ast.Not, goes_on)
                return self._merge(goes_on, self._value_where(goes_on, rest), decided)
            case ast.IfExp(test, chosen, other):
                condition = self._truth(test)
                ways = (condition, chosen), (unary(program, ast.Not, condition), other)
                return self._merge(condition, *(self._value_where(*way) for way in ways))
            case ast.Call(callee, arguments, []):
                return self._call(self._value(callee), [self._value(argument) for argument in arguments])
        raise Unsupported(f"`{ast.unparse(node)}` has no translation")

    def _value_where(self, condition: Vector, node: ast.expr) -> object:
        return self._way(condition, [ast.copy_location(ast.Assign([ast.Name(OPERAND)], node), node)])[OPERAND]

    def _call(self, function: object, arguments: list[object]) -> object:
        match arguments:
            case [Place() as target, Place() as source] if function is overwrite:
                if target.dtype != source.dtype:
                    raise Unsupported("a record is overwritten only with its like")
                with self._counting(constant(0), constant(target.size)) as row:
                    target.word(row).write(source.word(row).read(self._mask), self._mask)
                return None
            case [Place() as place] if function is len and place.dtype.shape:
                return constant(place.dtype.shape[0])
            case _ if function in FUNCTIONS and all(isinstance(given, Vector) for given in arguments):
                return FUNCTIONS[function](self._program, *arguments)
            case _ if isinstance(function, FunctionType):
                return _Call(self._program, function, self._mask).make(arguments)
        raise Unsupported(f"this call of {getattr(function, '__name__', 'a value')} has no translation")

    @staticmethod
    def _global(names: dict[str, object], name: str) -> object:
        if name not in names:
            raise Unsupported(f"`{name}` is neither local nor global")
        value = names[name]
        return value if callable(value) or isinstance(value, ModuleType) else constant(value)

    def _place(self, node: ast.expr) -> Place:
        match node:
            case ast.Attribute(owner, name):
                return self._place(owner).field(name)
            case ast.Subscript(owner, index):
                place = self._place(owner)
                for part in index.elts if isinstance(index, ast.Tuple) else [index]:
                    place = place.item(self._number(part))
                return place
            case ast.Name() if isinstance(named := self._value(node), Place):
                return named
        raise Unsupported(f"`{ast.unparse(node)}` is no record or list")

    def _number(self, node: ast.expr) -> Vector:
        value = self._value(node)
        if not isinstance(value, Vector):
            raise Unsupported(f"`{ast.unparse(node)}` is no number")
        return value

    def _truth(self, node: ast.expr) -> Vector:
        return truth(self._program, self._number(node))

    def _both(self, first: Vector, second: Vector) -> Vector:
        return operate(self._program, ast.BitAnd, first, second)

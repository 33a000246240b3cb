"""The text of one LLVM function on vectors: its values, variables and jumps.

A vector holds one number for each of several runs, and each run's place in it is a lane.
"""

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import NamedTuple

LANES = "LANES"  # stands in the text for their number, until the processor is known
ENTRY = "entry"
KINDS = BOOL, INT, FLOAT = "bool", "int", "float"  # each can stand for those before it
BIT, POINTER = "bit", "pointer"
# A bool is a word of ones or of zeros. Processors without mask registers are slow with single bits.
_ELEMENTS = {BOOL: "i64", INT: "i64", FLOAT: "double", BIT: "i1", POINTER: "ptr"}


class Unsupported(Exception):
    """What the source does has no translation."""


def vector_of(kind: str) -> str:
    return f"<{LANES} x {_ELEMENTS[kind]}>"


class Vector(NamedTuple):
    kind: str
    name: str

    def __str__(self) -> str:
        return f"{vector_of(self.kind)} {self.name}"


class Variable(NamedTuple):
    kind: str
    address: str


def constant(value: object) -> Vector:
    """The same number in every lane."""
    if isinstance(value, bool):
        return Vector(BOOL, f"splat (i64 {-value})")
    if isinstance(value, int):
        return Vector(INT, f"splat (i64 {value})")
    if isinstance(value, float):
        return Vector(FLOAT, f"splat (double 0x{struct.pack('>d', value).hex()})")
    raise Unsupported(f"{value!r} is no number")


class Program:
    def __init__(self) -> None:
        self._numbers = count()
        self._declarations: dict[str, str] = {}
        self._variables: list[str] = []
        self._body: list[str] = []

    def text(self, pointers: list[str]) -> str:
        head = f"define void @{ENTRY}({', '.join(f'ptr noalias {name}' for name in pointers)}) nounwind {{"
        return "\n".join([*self._declarations.values(), head, *self._variables, *self._body, "ret void", "}"])

    def get(self, instruction: str) -> str:
        """Add an instruction, and name its result."""
        name = f"%v{next(self._numbers)}"
        self._body.append(f"{name} = {instruction}")
        return name

    def vector(self, kind: str, instruction: str) -> Vector:
        return Vector(kind, self.get(instruction))

    def intrinsic(self, kind: str, name: str, *arguments: Vector | str) -> Vector:
        return self.vector(kind, self._call(vector_of(kind), name, arguments))

    def procedure(self, name: str, *arguments: Vector | str) -> None:
        self._body.append(self._call("void", name, arguments))

    def _call(self, result: str, name: str, arguments: tuple[Vector | str, ...]) -> str:
        types = (given.split()[0] if isinstance(given, str) else vector_of(given.kind) for given in arguments)
        self._declarations[name] = f"declare {result} @llvm.{name}({', '.join(types)})"
        return f"call {result} @llvm.{name}({', '.join(map(str, arguments))})"

    def variable(self, value: Vector) -> Variable:
        variable = Variable(value.kind, f"%v{next(self._numbers)}")
        self._variables.append(f"{variable.address} = alloca {vector_of(value.kind)}")
        self.store(variable, value)
        return variable

    def load(self, variable: Variable) -> Vector:
        return self.vector(variable.kind, f"load {vector_of(variable.kind)}, ptr {variable.address}")

    def store(self, variable: Variable, value: Vector, mask: Vector | None = None) -> None:
        value = self.widen(value, variable.kind)
        if mask:
            value = self.choose(mask, value, self.load(variable))
        self._body.append(f"store {value}, ptr {variable.address}")

    def bits(self, mask: Vector) -> Vector:
        return self.vector(BIT, f"icmp slt {mask}, zeroinitializer")

    def widen(self, value: Vector, kind: str) -> Vector:
        if value.kind == kind:
            return value
        if widest(value.kind, kind) != kind:
            raise Unsupported(f"a variable or field of type {kind} is given one of type {value.kind}")
        if value.kind == BOOL:
            return self.widen(self.vector(INT, f"zext {self.bits(value)} to {vector_of(INT)}"), kind)
        return self.vector(FLOAT, f"sitofp {value} to {vector_of(FLOAT)}")

    def choose(self, mask: Vector, chosen: Vector, other: Vector) -> Vector:
        kind = widest(chosen.kind, other.kind)
        ways = f"{self.widen(chosen, kind)}, {self.widen(other, kind)}"
        return self.vector(kind, f"select {self.bits(mask)}, {ways}")

    def label(self) -> str:
        name = f"block{next(self._numbers)}"
        self._body.append(f"br label %{name}\n{name}:")
        return name

    @contextmanager
    def if_any(self, mask: Vector, then_back_to: str = "") -> Iterator[Callable[[Vector], Vector]]:
        """What is written within is jumped over, unless some lane is in `mask`.

        Straight afterwards, the function yielded brings a value out. It is zero if the jump was made.
        """

        def bring_out(value: Vector) -> Vector:
            ways = f"[{value.name}, %{last}], [zeroinitializer, %{before}]"
            return self.vector(value.kind, f"phi {vector_of(value.kind)} {ways}")

        before, (first, after) = self.label(), (f"block{next(self._numbers)}" for _ in range(2))
        lanes = self.get(f"bitcast {self.bits(mask)} to i{LANES}")
        some = self.get(f"icmp ne i{LANES} {lanes}, 0")
        self._body.append(f"br i1 {some}, label %{first}, label %{after}\n{first}:")
        yield bring_out
        last = self.label()
        self._body.append(f"br label %{then_back_to or after}\n{after}:")


def widest(*kinds: str) -> str:
    return max(kinds, key=KINDS.index)

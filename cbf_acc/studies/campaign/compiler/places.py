"""Reading and writing the rows that `records.py` lays out."""

import ast
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cbf_acc.studies.campaign.compiler.arithmetic import operate, truth
from cbf_acc.studies.campaign.compiler.program import (
    BOOL,
    FLOAT,
    INT,
    LANES,
    POINTER,
    Program,
    Unsupported,
    Variable,
    Vector,
    constant,
    vector_of,
)
from cbf_acc.studies.campaign.compiler.records import WORD

_KINDS = {"f": FLOAT, "i": INT, "u": BOOL}


@dataclass(frozen=True)
class Place:
    """A record, a list or a number within one of the compiled function's arguments."""

    program: Program
    dtype: "np.dtype[Any]"
    address: str
    # Within a list: the rows beyond `address`, which differ from lane to lane, and how many there are in all.
    rows: Vector | None = None
    room: int = 0

    @property
    def is_number(self) -> bool:
        return self.dtype.kind in _KINDS

    @property
    def size(self) -> int:
        return self.dtype.itemsize // WORD

    def field(self, name: str) -> "Place":
        if self.rows or not self.dtype.fields or name not in self.dtype.fields:
            raise Unsupported(f"there is no number, list of numbers or record named {name}")
        dtype, offset = self.dtype.fields[name][:2]
        return replace(self, dtype=dtype, address=self._address_of(str(offset // WORD)))

    def item(self, index: Vector) -> "Place":
        """A negative index counts from the end. No index is checked against the length."""
        if not self.dtype.shape or index.kind != INT:
            raise Unsupported("only a list has items, and only a whole number picks one")
        program, (length, *inner) = self.program, self.dtype.shape
        from_end = operate(program, ast.Add, index, constant(length))
        index = program.choose(operate(program, ast.Lt, index, constant(0)), from_end, index)
        rows = operate(program, ast.Mult, index, constant(self.size // length))
        rows = operate(program, ast.Add, self.rows or constant(0), rows)
        dtype = np.dtype((self.dtype.base, tuple(inner)))
        return replace(self, dtype=dtype, rows=rows, room=self.room or self.size)

    def word(self, index: Vector) -> "Place":
        """One of its rows, whatever that holds."""
        return replace(self, dtype=np.dtype(("i8", (self.size,)))).item(index)

    def read(self, mask: Vector) -> Vector:
        program = self.program
        if self.rows is None:
            value = program.load(Variable(self._stored_as, self.address))
        else:
            row, astray = self._first_lanes_row(self.rows, mask)
            found = program.variable(program.load(row))
            with program.if_any(astray):
                arguments = *self._each_lanes_word(self.rows, mask), Vector(found.kind, "zeroinitializer")
                program.store(found, program.intrinsic(found.kind, self._masked("gather"), *arguments))
            value = program.load(found)
        return truth(program, value) if _KINDS[self.dtype.kind] == BOOL else value

    def write(self, value: Vector, mask: Vector) -> None:
        program = self.program
        value = program.widen(program.widen(value, _KINDS[self.dtype.kind]), self._stored_as)
        if self.rows is None:
            program.store(Variable(self._stored_as, self.address), value, mask)
            return
        row, astray = self._first_lanes_row(self.rows, mask)
        program.store(row, value, operate(program, ast.BitXor, mask, astray))
        with program.if_any(astray):
            program.procedure(self._masked("scatter"), value, *self._each_lanes_word(self.rows, astray))

    @property
    def _stored_as(self) -> str:
        return FLOAT if self.dtype.kind == "f" else INT

    def _masked(self, action: str) -> str:
        return f"masked.{action}.v{LANES}{'f' if self._stored_as == FLOAT else 'i'}64.v{LANES}p0"

    def _address_of(self, row: str) -> str:
        return self.program.get(f"getelementptr inbounds {vector_of(INT)}, ptr {self.address}, i64 {row}")

    def _first_lanes_row(self, rows: Vector, mask: Vector) -> tuple[Variable, Vector]:
        """That row, and the lanes that want another. Mostly none does, and a whole row is far quicker."""
        program = self.program
        wanted = program.get(f"extractelement {rows}, i32 0")
        exists = program.get(f"icmp ult i64 {wanted}, {self.room}")  # the first lane may be idle
        row = program.get(f"select i1 {exists}, i64 {wanted}, i64 0")
        in_one = program.vector(INT, f"insertelement {constant(0)}, i64 {row}, i32 0")
        in_all = program.vector(INT, f"shufflevector {in_one}, {in_one}, <{LANES} x i32> zeroinitializer")
        astray = operate(program, ast.BitAnd, mask, operate(program, ast.NotEq, rows, in_all))
        return Variable(self._stored_as, self._address_of(row)), astray

    def _each_lanes_word(self, rows: Vector, mask: Vector) -> tuple[Vector, str, Vector]:
        """The addresses, their alignment and the mask, as gathering and scattering take them."""
        program = self.program
        starts = operate(program, ast.Mult, rows, Vector(INT, f"splat (i64 {LANES})"))
        words = operate(program, ast.Add, starts, program.intrinsic(INT, f"stepvector.v{LANES}i64"))
        addresses = program.vector(POINTER, f"getelementptr i64, ptr {self.address}, {words}")
        return addresses, f"i32 {WORD}", program.bits(mask)

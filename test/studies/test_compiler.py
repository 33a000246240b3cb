"""The campaign's compiler, held to Python itself: on random programs, and on what it must refuse."""

import importlib.util
import math
import random
from dataclasses import dataclass, field

import numpy as np
import pytest

from cbf_acc import CbfAccError
from cbf_acc.studies.campaign.compiler import Processor, fingerprint, run_each, this_processor

llvm = pytest.importorskip("llvmlite.binding")

CASE = np.dtype([("x", "f8"), ("y", "f8"), ("n", "i8"), ("flag", "?")])
OUTCOME = np.dtype([("floats", "f8", (128,)), ("ints", "i8", (1,)), ("flag", "?")])
ODD = (0.0, -0.0, 1.0, math.inf, -math.inf, math.nan, 5e-324, 1e308)
HELPERS = 4
HEAD = "import math\nfrom cbf_acc.studies.campaign.compiler.records import overwrite\nGAIN = 0.1\n"


@dataclass
class Part:
    level: float = 0.5
    count: int = 1
    on: bool = True
    ring: list[float] = field(default_factory=lambda: [0.25, -1.0, 2.0, 3.5])


@dataclass
class State:
    part: Part = field(default_factory=Part)
    spare: Part = field(default_factory=lambda: Part(level=-2.0, on=False))
    name: str = "text is left out"


@dataclass
class Plain:
    """A case in Python's own numbers."""

    x: float
    y: float
    n: int
    flag: bool


@pytest.fixture
def entry_of(tmp_path):
    def load(text):
        path = tmp_path / f"law{len(list(tmp_path.glob('*.py')))}.py"
        path.write_text(HEAD + text)
        spec = importlib.util.spec_from_file_location(path.stem, path)
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module.entry

    return load


class Author:
    """Writes functions of all that the compiler takes. None can raise, overflow a word or loop for ever."""

    def __init__(self, seed):
        self.dice, self.has_helper, self.loops = random.Random(seed), False, 0

    def fill(self, depth, leaves, forms):
        form = self.dice.choice(forms if depth > 0 and self.dice.random() < 0.8 else leaves)
        makers = {"F": self.real, "I": self.whole, "B": self.truth}
        start, *pieces = form.split("$")
        return start + "".join(makers[piece[0]](depth - 1) + piece[1:] for piece in pieces)

    def real(self, depth):
        leaves = ["x", "y", "state.part.level", "GAIN", "0.0", "-0.0", "1.5", "math.inf", "state.part.ring[-1]"]
        forms = ["($F + $F)", "($F - $I)", "($F * $F)", "($F / (2.0 + $B))", "(-$F)", "abs($F)", "float($I)"]
        forms += ["min($F, $F)", "max($F, $F, $F)", "math.exp(min($F, 9.0))", "math.sqrt(abs($F))", "($I / 3)"]
        forms += ["($F if $B else $F)", "($F or $F)", "state.part.ring[($I & 7) - 4]"]
        calls = ["helper0(outcome, state, $F, $I)", "helper0(outcome, state, $F, $I, $F)"]
        return self.fill(depth, leaves, forms + calls * self.has_helper)

    def whole(self, depth):
        leaves = ["n", "state.part.count", "3", "-2", "len(state.part.ring)"]
        forms = ["($I + $B)", "($I - $I)", "($I * $I & 255)", "($I // ($I | 1))", "($I >> 1)", "(~$I ^ $I)"]
        forms += ["int(min(9.0, max(-9.0, $F)))", "max($I, $I)", "($I if $B else $I)", "($I and $I)", "(-$I)"]
        return self.fill(depth, leaves, forms)

    def truth(self, depth):
        leaves = ["flag", "state.part.on", "(x < y)", "(n > 0)", "(-1.0 < x <= y)"]
        forms = [f"(${kind} {sign} ${kind})" for kind in "FI" for sign in ("<", "<=", ">", ">=", "==", "!=")]
        forms += ["($B and $B)", "($B or $B and $B or $B)", "(not $F)", "math.isnan($F)", "($B & $B)"] * 2
        return self.fill(depth, leaves, forms)

    def block(self, depth, ending):
        lines = []
        for _ in range(self.dice.randint(1, 3)):
            lines += self.statement(depth, ending)
        return ["    " + line for line in lines]

    def statement(self, depth, ending):
        kind = self.dice.choice(["set"] * 2 + ["if", "else", "for", "while", "leave"] * (depth > 0))
        if kind == "set":
            forms = ["x = $F", "y += $F", "x, y = (y, $F) if $B else ($F, x)", "n = $I & 63", "flag = $B"]
            forms += ["state.part.level = x = $F", "state.part.count = $I & 63", "state.part.on &= $B"]
            forms += ["state.part.ring[$I & 3] = $F", "state.part.ring[n & 3] -= $F"]
            forms += ["overwrite(state.spare, state.part)", "overwrite(state.part, state.spare)"]
            notes = [[], [], [], ["note(outcome, x)"], ["note(outcome, y)"], ["note(outcome, 2 * n + flag)"]]
            return [self.fill(3, forms, forms), *self.dice.choice(notes)]
        if kind == "leave":
            return [f"if {self.truth(2)}:", "    " + ending()]
        if kind in ("if", "else"):
            otherwise = ["else:", *self.block(depth - 1, ending)] if kind == "else" else []
            return [f"if {self.truth(2)}:", *self.block(depth - 1, ending), *otherwise]
        self.loops += 1
        left, body = f"left{self.loops}", self.block(depth - 1, ending)
        if kind == "for":
            return [f"for {left} in range(-1, {self.whole(1)} & 3):", f"    y += {left}", *body]
        return [
            f"{left} = {self.whole(1)} & 3",
            f"while {left} and {self.truth(1)}:",
            f"    {left} -= 1",
            *body,
        ]

    def program(self):
        """All may call the first helper. What they compute is noted along the way."""
        lines = []
        for number in range(HELPERS):
            lines += [f"def helper{number}(outcome, state, x, n, y=2.0):", "    flag = x > 0"]
            lines += ["    if n == 5:", "        return y"]
            lines += [*self.block(3, lambda: f"return {self.real(1)}"), f"    return {self.real(2)}"]
            self.has_helper = True
        lines += ["def entry(case, outcome, state):", "    x, y, n, flag = case.x, case.y, case.n, case.flag"]
        for number in range(HELPERS):
            lines += [f"    note(outcome, helper{number}(outcome, state, case.x, case.n, case.y))"]
        for kept in ("level", "count", "on", "ring[0]", "ring[1]", "ring[2]", "ring[3]"):
            lines += [f"    note(outcome, state.part.{kept})"]
        lines += [*self.block(3, lambda: "return"), "    note(outcome, x + y + n + flag)"]
        return "\n".join(lines) + NOTE


NOTE = """
def note(outcome, value):
    outcome.floats[outcome.ints[0] & 127] = value
    outcome.ints[0] += 1
"""


def random_cases(seed, count):
    dice = random.Random(seed)

    def number():
        return dice.choice(ODD) if dice.random() < 0.25 else dice.uniform(-3, 3)

    return np.array(
        [(number(), number(), dice.randint(-6, 6), dice.random() < 0.5) for _ in range(count)], CASE
    )


def in_python(entry, cases):
    outcomes = np.zeros(len(cases), OUTCOME)
    for case, outcome in zip(cases.tolist(), outcomes.view(np.recarray), strict=True):
        entry(Plain(*case), outcome, State())
    return outcomes


def compiled(entry, cases, processor=None):
    outcomes = np.zeros(len(cases), OUTCOME)
    run_each(entry, cases, outcomes, State(), processor)
    return outcomes


def in_words(outcomes):
    """Text tells -0.0 from 0.0, and makes one NaN equal to another."""
    return [repr([outcome[name].tolist() for name in OUTCOME.names]) for outcome in outcomes]


@pytest.mark.parametrize("seed", range(40))
def test_a_random_program_does_what_python_does(seed, entry_of):
    entry, cases = entry_of(Author(seed).program()), random_cases(seed, 101)
    expected = in_words(in_python(entry, cases))
    processor = [this_processor(), Processor("", "", 4), Processor("", "", 8), this_processor()][seed % 4]
    assert in_words(compiled(entry, cases, processor)) == expected


def test_an_idle_lane_touches_no_memory_and_traps_on_nothing(entry_of):
    entry = entry_of(
        "def entry(case, outcome, state):\n"
        "    if -4 <= case.n < 4 and case.n:\n"
        "        state.part.ring[case.n] += 7 // case.n\n"
        "        outcome.floats[0] = state.part.ring[case.n]\n"
    )
    cases = np.zeros(16, CASE)
    cases["n"] = [2**40, 0, -1, 3, -(2**40), 2, -4, 0] * 2
    assert compiled(entry, cases)["floats"][:, 0].tolist() == [0, 0, -3.5, 5.5, 0, 5.0, -1.75, 0] * 2


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("outcome.flag = [case.x]", r"`\[case.x\]` has no translation"),
        ("while case.flag: break", "`break` has no translation"),
        ("outcome.flag = case.x ** 2", "Pow has no translation"),
        ("outcome.flag = math.sin(case.x)", "call of sin"),
        ("outcome.flag = min(case.x, case.y, key=abs)", "has no translation"),
        ("outcome.flag = state.name", "named name"),
        ("outcome.flag = unknown", "neither local nor global"),
        ("outcome.flag = 'yes'", "no number"),
        ("outcome.ints[0] = case.x", "of type int is given one of type float"),
        ("outcome.ints[case.x] = 1", "only a whole number"),
        ("state.part = state.spare", "copied by `overwrite`"),
        ("overwrite(state.part, case)", "with its like"),
        ("part = state.part if case.flag else state.spare; part.count = 1", "`part` must be set"),
        ("outcome.flag = 0 < case.n < state.part.ring[case.n]", "has no translation"),
        ("if case.flag: x = 1.0\n    outcome.flag = x > 0", "`x` must be set"),
        ("for n in range(case.n): x = 1.0\n    outcome.ints[0] = n", "`n` must be set"),
        ("x = 0\n    while x < case.n: x += 0.5", "of type int is given one of type float"),
        ("part = state.part\n    while part.on: part = state.spare", "changes in a loop"),
    ],
)
def test_what_could_differ_from_python_is_refused_with_its_line(body, words, entry_of):
    entry, line = entry_of(f"def entry(case, outcome, state):\n    {body}\n"), 5 + body.count("\n")
    with pytest.raises(CbfAccError, match=rf"law0\.py:{line} cannot be compiled.*{words}"):
        compiled(entry, np.zeros(1, CASE))


def test_the_fingerprint_follows_the_constants_and_the_functions_called(entry_of):
    def print_of(factor, operator, remark=""):
        text = f"FACTOR = {factor}\ndef law(x):\n    return FACTOR {operator} x{remark}\n"
        entry = entry_of(text + "def entry(case, outcome, state):\n    outcome.floats[0] = law(case.x)\n")
        return fingerprint(entry, CASE, OUTCOME, State())

    assert print_of(2, "*") == print_of(2, "*", "  # a comment")
    assert len({print_of(2, "*"), print_of(4, "*"), print_of(4, "+")}) == 3


def test_an_old_llvmlite_is_refused(cli, monkeypatch):
    monkeypatch.setattr(llvm, "llvm_version_info", (15, 0, 7))
    status, _, error = cli("campaign", "--runs", 1)
    assert (status, "pip install --upgrade llvmlite" in error) == (2, True)

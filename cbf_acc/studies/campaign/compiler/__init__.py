"""Run a plain function over many cases in vector instructions, without a second copy of its text.

docs/campaign.md says what such a function may contain. The claim does not rest on this package: the truck runs
the Python itself.
"""

import ctypes
import hashlib
from collections.abc import Callable
from functools import cache
from threading import Lock
from types import ModuleType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cbf_acc.errors import SetupError, require
from cbf_acc.studies.campaign.compiler.program import ENTRY, LANES
from cbf_acc.studies.campaign.compiler.records import aligned_copy, as_record, collect, spread
from cbf_acc.studies.campaign.compiler.translator import translate

OLDEST_LLVM = 20  # that of llvmlite 0.45
Entry = Callable[..., None]
Records = NDArray[np.void]

_lock = Lock()


class Processor(NamedTuple):
    """As LLVM names it and its features."""

    name: str
    features: str
    lanes: int


def run_each(
    entry: Entry, cases: Records, outcomes: Records, state: object, processor: Processor | None = None
) -> None:
    """`entry(case, outcome, deepcopy(state))` for each case and its outcome, with the GIL released.

    `state` is a dataclass. The first call with lists of new lengths compiles.
    """
    record = as_record(state)
    with _lock:
        processor = processor or this_processor()
        function, _ = _compiled(entry, (cases.dtype, outcomes.dtype, record.dtype), processor)
    given, results, fresh = (spread(records, processor.lanes) for records in (cases, outcomes, record))
    used = aligned_copy(fresh)
    for group, result in zip(given, results, strict=True):
        used[...] = fresh
        function(group.ctypes.data, result.ctypes.data, used.ctypes.data)
    collect(results, outcomes)


def fingerprint(entry: Entry, case: "np.dtype[np.void]", outcome: "np.dtype[np.void]", state: object) -> str:
    """Changes with any function or constant that `entry` reaches, and is the same on every processor."""
    return hashlib.sha256(translate(entry, (case, outcome, as_record(state).dtype)).encode()).hexdigest()[:16]


@cache
def this_processor() -> Processor:
    llvm = load_llvm()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every system
        features = ""
    return Processor(llvm.get_host_cpu_name(), features, 8 if "+avx512f" in features.split(",") else 4)


def load_llvm() -> ModuleType:
    llvm = require("llvmlite.binding", "A campaign")
    if llvm.llvm_version_info < (OLDEST_LLVM,):
        raise SetupError("A campaign needs llvmlite 0.45 or later; run `pip install --upgrade llvmlite`")
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm


@cache
def _compiled(
    entry: Entry, dtypes: tuple["np.dtype[np.void]", ...], processor: Processor
) -> tuple[Entry, object]:
    """The machine code, and the engine that must live as long as that is called."""
    llvm = load_llvm()
    machine = llvm.Target.from_default_triple().create_target_machine(
        processor.name, processor.features, jit=True
    )
    module = llvm.parse_assembly(translate(entry, dtypes).replace(LANES, str(processor.lanes)))
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    passes.getModulePassManager().run(module, passes)
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(dtypes))(engine.get_function_address(ENTRY)), engine

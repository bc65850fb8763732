"""A recorded function to machine code, and its tasks to threads."""

import ctypes
import os
import platform
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial

import numpy as np
from llvmlite import binding

from jaxrel._native.code import ADDRESS, INT, INT32, VOID, module, write, writing
from jaxrel._native.language import (
    Cell,
    Pointer,
    Value,
    as_long_as,
    call,
    instruction,
    local,
    span,
    when,
)

MAX_THREADS = 256 if os.name == "posix" else 1
_FLUSH_SUBNORMALS = 0x8040  # bits of x86's MXCSR
_GIVEN, _NULL = Pointer(Value(ADDRESS, "%given"), ADDRESS), Value(ADDRESS, "null")

_compiling = threading.Lock()  # LLVM's context serves one thread at a time

# From the addresses of the arrays, the number of a task and that of its thread.
Task = Callable[[Pointer, Value, Value], None]


@cache
def is_available() -> bool:
    """Whether this process may run code that it has made. A hardened system forbids that."""
    try:
        binding.check_jit_execution()
    except OSError:
        return False
    return True


@cache
def vector_bytes() -> int:
    features = _features()
    return 64 if "+avx512f" in features else 32 if "+avx" in features else 16


def address(array: np.ndarray) -> int:
    return array.ctypes.data


def aligned(count: int, dtype: np.dtype) -> np.ndarray:
    """An empty array that starts on a line of the cache."""
    spare = np.empty(count * dtype.itemsize + 64, np.uint8)
    start = -address(spare) % 64
    return spare[start : start + count * dtype.itemsize].view(dtype)


class Routine:
    """Machine code for the last of the `bodies`, each of which is a function of one address.

    A call passes a list of the addresses of NumPy arrays, and frees the interpreter's lock. A
    `hasty` routine compiles several times as fast, and runs some times slower.
    """

    def __init__(self, *bodies: Callable[[Pointer], None], hasty: bool = False) -> None:
        functions = []
        for number, body in enumerate(bodies):
            with writing(f"function{number}") as function:
                body(_GIVEN)
            functions.append(function)
        self._engine = _compiled(module(*functions), hasty)
        self.address: int = self._engine.get_function_address(functions[-1].name)
        self._entry = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(self.address)

    def __call__(self, *arrays: np.ndarray | int) -> None:
        """An array that is passed often may be given as its `address`."""
        self._entry(_addresses(arrays))

    def bound(self, *arrays: np.ndarray) -> Callable[[], None]:
        """A call on these arrays, to be made many times."""
        addresses = _addresses(arrays)
        addresses.arrays = arrays  # type: ignore[attr-defined]  # which keeps them alive
        return partial(self._entry, addresses)


def _addresses(arrays: Sequence[np.ndarray | int]) -> ctypes.Array:
    return (ctypes.c_void_p * len(arrays))(
        *[x if isinstance(x, int) else address(x) for x in arrays]
    )


def in_threads(task: Task, hasty: bool = False) -> Routine:
    """A routine whose first array begins with the numbers of its tasks and threads, in 32 bits.

    Each thread takes the next task that is left. The threads are the routine's own, so that it
    uses all cores whether Python calls it or XLA does.
    """

    def work(shared: Pointer) -> None:
        def next_of(counter: int) -> Value:
            return instruction(INT, f"atomicrmw add {(shared + counter).address}, i64 1 monotonic")

        arrays = shared.follow(0, ADDRESS)
        tasks, thread, number = arrays.follow(0, INT32)[0], next_of(2), Cell(next_of(1))
        with subnormals_flushed():
            for _ in as_long_as(lambda: number.get() < tasks):
                task(arrays, number.get(), thread)
                number.set(next_of(1))

    return Routine(work, _start_threads, hasty=hasty)


def _start_threads(arrays: Pointer) -> None:
    work = Value(ADDRESS, "@function0")
    shared = local(INT, 3)  # the arrays, and counters of the tasks and the threads
    shared.view(ADDRESS)[0], shared[1], shared[2] = arrays.address, 0, 0
    helpers, started = local(ADDRESS, MAX_THREADS), Cell(0)
    for _ in span(1, arrays.follow(0, INT32)[1]) if MAX_THREADS > 1 else ():
        handle = (helpers + started.get()).address
        with when(call("pthread_create", INT32, handle, _NULL, work, shared.address) == 0):
            started.add(1)  # if it fails, the others take its share
    write(f"call {work}({shared.address})")
    for k in span(0, started.get()) if MAX_THREADS > 1 else ():
        call("pthread_join", INT32, helpers[k], _NULL)


@contextmanager
def subnormals_flushed() -> Iterator[None]:
    """As XLA has it. Some x86 processors take a hundred times as long over a subnormal number."""
    if platform.machine().lower() not in ("x86_64", "amd64"):
        yield
        return
    modes = local(INT32, 2)
    call("llvm.x86.sse.stmxcsr", VOID, modes.address)
    modes[1] = modes[0] | _FLUSH_SUBNORMALS
    call("llvm.x86.sse.ldmxcsr", VOID, (modes + 1).address)
    yield
    call("llvm.x86.sse.ldmxcsr", VOID, modes.address)


@cache
def _features() -> str:
    try:
        return binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every system
        return ""


def _compiled(text: str, hasty: bool) -> binding.ExecutionEngine:
    """The code is written as it should run, so it needs no pass but that which makes registers."""
    with _compiling:
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
            binding.get_host_cpu_name(), _features(), opt=0 if hasty else 1, jit=True
        )
        parsed = binding.parse_assembly(text)
        parsed.verify()
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.run(parsed, binding.create_pass_builder(machine, binding.PipelineTuningOptions()))
        engine = binding.create_mcjit_compiler(parsed, machine)
        engine.finalize_object()
    return engine

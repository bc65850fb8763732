"""The text of a function in LLVM's language, while it is being written.

llvmlite has a builder of its own, but it takes longer over a kernel than LLVM does.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import count
from typing import NamedTuple


class Type(NamedTuple):
    """LLVM's name for a scalar type, and how many of them lie side by side."""

    element: str
    lanes: int = 1

    def __str__(self) -> str:
        return f"<{self.lanes} x {self.element}>" if self.lanes > 1 else self.element

    def times(self, lanes: int) -> "Type":
        return Type(self.element, lanes)


VOID, BOOL, INT32, INT = Type("void"), Type("i1"), Type("i32"), Type("i64")
FLOAT, DOUBLE, ADDRESS = Type("float"), Type("double"), Type("ptr")


class Function:
    """It takes an address, `%given`, and returns a null one, as threads and XLA want."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.slots: list[str] = []  # what it keeps on the stack
        self.lines: list[str] = []
        self.declarations: dict[str, str] = {}
        self._numbers = count()

    def new_name(self) -> str:
        return f"n{next(self._numbers)}"

    def __str__(self) -> str:
        head = f"define ptr @{self.name}(ptr %given) {{"
        return "\n".join([head, *self.slots, *self.lines, "ret ptr null", "}"])


_current: ContextVar[Function] = ContextVar("function")
current = _current.get


@contextmanager
def writing(name: str) -> Iterator[Function]:
    token = _current.set(Function(name))
    try:
        yield current()
    finally:
        _current.reset(token)


def write(*lines: str) -> None:
    current().lines += lines


def module(*functions: Function) -> str:
    declarations = {k: line for function in functions for k, line in function.declarations.items()}
    return "\n".join([*declarations.values(), *map(str, functions)])

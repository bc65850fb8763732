"""A small language for kernels. As under `jax.jit`, running a function records its instructions.

Python's own `if` and `for` are settled while recording. `when`, `span` and `as_long_as` are those
of the kernel, and a `Cell` is its variable. Integers have 64 bits, whatever they have in memory.
"""

import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeAlias

import numpy as np

from jaxrel._native.code import ADDRESS, BOOL, DOUBLE, INT, INT32, VOID, Type, current, write

Operand: TypeAlias = "Value | float"
Index: TypeAlias = "Value | int"


def _operator(whole: str, real: str = "", swapped: bool = False) -> Callable[..., "Value"]:
    def method(self: "Value", other: Operand) -> "Value":
        a, b = _alike(other, self) if swapped else _alike(self, other)
        kind = BOOL.times(a.type.lanes) if "cmp" in whole else a.type
        return instruction(kind, f"{whole if self.is_whole else real} {a}, {b.name}")

    return method


class Value:
    """A number, a truth value or a vector of either. A scalar beside a vector is broadcast."""

    def __init__(self, kind: Type, name: str) -> None:
        self.type, self.name, self.is_whole = kind, name, kind.element[0] == "i"

    def __str__(self) -> str:
        return f"{self.type} {self.name}"

    __add__ = __radd__ = _operator("add", "fadd contract")
    __mul__ = __rmul__ = _operator("mul", "fmul contract")
    __sub__, __rsub__ = (
        _operator("sub", "fsub contract"),
        _operator("sub", "fsub contract", swapped=True),
    )
    __truediv__, __rtruediv__ = _operator("", "fdiv"), _operator("", "fdiv", swapped=True)
    __and__, __or__, __xor__ = _operator("and"), _operator("or"), _operator("xor")
    __lshift__, __rshift__ = _operator("shl"), _operator("lshr")
    __lt__, __le__ = _operator("icmp slt", "fcmp olt"), _operator("icmp sle", "fcmp ole")
    __gt__, __ge__ = _operator("icmp sgt", "fcmp ogt"), _operator("icmp sge", "fcmp oge")

    def __eq__(self, other: Operand) -> "Value":  # type: ignore[override]
        return _operator("icmp eq", "fcmp oeq")(self, other)

    def __ne__(self, other: Operand) -> "Value":  # type: ignore[override]
        return _operator("icmp ne", "fcmp une")(self, other)

    def __neg__(self) -> "Value":
        return 0 - self if self.is_whole else instruction(self.type, f"fneg {self}")

    def __invert__(self) -> "Value":
        return self ^ -1

    def __pow__(self, exponent: Operand) -> "Value":
        return intrinsic("pow", self, exponent)

    def __mod__(self, divisor: Operand) -> "Value":
        return self - intrinsic("floor", self / divisor) * divisor

    def __abs__(self) -> "Value":
        return intrinsic("fabs", self)

    def __bool__(self) -> bool:
        raise TypeError("a kernel's value is not known while it is recorded; use `when`")

    def to(self, element: Type) -> "Value":
        """The nearest numbers of another type. A float is not converted to an integer."""
        if (kind := element.times(self.type.lanes)) == self.type:
            return self
        if element in (INT, INT32):
            how = "sext" if element == INT else "trunc"
        else:
            how = "sitofp" if self.is_whole else "fpext" if element == DOUBLE else "fptrunc"
        return instruction(kind, f"{how} {self} to {kind}")

    def view(self, element: Type) -> "Value":
        """The same bits as another type of the same size."""
        kind = element.times(self.type.lanes)
        return instruction(kind, f"bitcast {self} to {kind}")

    def any(self) -> "Value":
        """Whether the truth value holds in some lane."""
        bits = Type(f"i{self.type.lanes}")
        return instruction(bits, f"bitcast {self} to {bits}") != 0


def instruction(kind: Type, text: str) -> Value:
    result = Value(kind, f"%{current().new_name()}")
    write(text if kind == VOID else f"{result.name} = {text}")
    return result


def full(kind: Type, x: Operand) -> Value:
    """A number or a scalar in each of the type's lanes. A vector stays as it is."""
    if not isinstance(x, Value):
        if kind.element[0] == "i":
            text = str(int(x))
        else:
            rounded = x if kind.element == DOUBLE.element else np.float32(x)
            text = f"0x{struct.pack('>d', rounded).hex()}"
        return Value(kind, f"splat ({kind.element} {text})" if kind.lanes > 1 else text)
    if x.type.lanes == kind.lanes:
        return x
    wide = x.type.times(kind.lanes)
    first = instruction(wide, f"insertelement {wide} poison, {x}, i32 0")
    return shuffled(first, first, [0] * kind.lanes)


def shuffled(a: Value, b: Value, lanes: Sequence[int]) -> Value:
    """The chosen lanes of two vectors, which are numbered on from one to the other."""
    mask = f"<{len(lanes)} x i32> <{', '.join(f'i32 {lane}' for lane in lanes)}>"
    return instruction(a.type.times(len(lanes)), f"shufflevector {a}, {b}, {mask}")


def _alike(*operands: Operand) -> list[Value]:
    kinds = [x.type for x in operands if isinstance(x, Value)] or [INT]
    widest = max(kinds, key=lambda kind: kind.lanes)
    return [full(widest, x) for x in operands]


def where(condition: Value, then: Operand, otherwise: Operand) -> Value:
    a, b = _alike(then, otherwise)
    if condition.type.lanes > 1:
        a, b = full(condition.type, a), full(condition.type, b)
    return instruction(a.type, f"select {condition}, {a}, {b}")


def minimum(a: Value, b: Operand) -> Value:
    return where(a < b, a, b)


def maximum(a: Value, b: Operand) -> Value:
    return where(a > b, a, b)


def call(name: str, result: Type, *arguments: Value) -> Value:
    """A function of LLVM or of the C library."""
    kinds = ", ".join(str(argument.type) for argument in arguments)
    current().declarations[name] = f"declare {result} @{name}({kinds})"
    return instruction(result, f"call {result} @{name}({', '.join(map(str, arguments))})")


def intrinsic(name: str, *operands: Operand) -> Value:
    """One of LLVM's functions of floats, such as "sqrt"."""
    arguments = _alike(*operands)
    element, lanes = kind = arguments[0].type
    suffix = (f"v{lanes}" if lanes > 1 else "") + ("f64" if element == DOUBLE.element else "f32")
    return call(f"llvm.{name}.{suffix}", kind, *arguments)


def multiply_add(a: Operand, b: Operand, c: Operand) -> Value:
    """a b + c, in one instruction where the machine has it."""
    return intrinsic("fmuladd", a, b, c)


class Pointer:
    """An array of one type, with no bounds. `pointer + k` is the array from its k-th item on."""

    def __init__(self, address: Value, item: Type) -> None:
        self.address, self.item = address, item

    def __add__(self, offset: Index) -> "Pointer":
        if isinstance(offset, int) and offset == 0:
            return self
        text = f"getelementptr {self.item}, {self.address}, {full(INT, offset)}"
        return Pointer(instruction(ADDRESS, text), self.item)

    def __getitem__(self, index: Index) -> Value:
        value = instruction(self.item, f"load {self.item}, {(self + index).address}, align 1")
        return value.to(INT) if self.item == INT32 else value

    def __setitem__(self, index: Index, x: Operand) -> None:
        value = full(self.item, x).to(self.item.times(1))
        write(f"store {value}, {(self + index).address}, align 1")

    def view(self, item: Type) -> "Pointer":
        return Pointer(self.address, item)

    def follow(self, index: Index, item: Type) -> "Pointer":
        """The array whose address is held in this one's 64-bit word at `index`."""
        return Pointer(self.view(ADDRESS)[index], item)

    def take(self, count: int, start: Index = 0) -> list[Value]:
        first = self + start
        return [first[k] for k in range(count)]


def local(item: Type, count: int = 1) -> Pointer:
    """An array on the stack."""
    address = Value(ADDRESS, f"%{current().new_name()}")
    current().slots.append(f"{address.name} = alloca {item}, i32 {count}")
    return Pointer(address, item)


class Cell:
    """A variable, which keeps its type and may change within a branch or a loop."""

    def __init__(self, first: Operand) -> None:
        self._slot = local(first.type if isinstance(first, Value) else INT)
        self.set(first)

    def get(self) -> Value:
        return self._slot[0]

    def set(self, x: Operand) -> None:
        self._slot[0] = x

    def add(self, x: Operand) -> None:
        self.set(self.get() + x)


@contextmanager
def when(condition: Value, then_go_to: str = "") -> Iterator[None]:
    body, after = current().new_name(), current().new_name()
    write(f"br {condition}, label %{body}, label %{after}", f"{body}:")
    yield
    write(f"br label %{then_go_to or after}", f"{after}:")


def as_long_as(condition: Callable[[], Value]) -> Iterator[None]:
    """`for _ in as_long_as(...)` records a `while` loop."""
    test = current().new_name()
    write(f"br label %{test}", f"{test}:")
    with when(condition(), then_go_to=test):
        yield


def span(start: Index, stop: Index, step: int = 1) -> Iterator[Value]:
    """`for k in span(...)` records a loop over a range."""
    index = Cell(start)
    for _ in as_long_as(lambda: index.get() < stop if step > 0 else index.get() > stop):
        yield index.get()
        index.add(step)

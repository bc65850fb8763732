"""Boolean formulas to circuits."""

from collections.abc import Callable, Sequence

from jaxrel.diagrams._circuit import Circuit
from jaxrel.diagrams._syntax import Grammar, Step, parse

_GRAMMAR = Grammar(infix="|^&", prefix="~", functions=["atleast", "standby"])


def parse_formula(text: str) -> list[Step]:
    return parse(text, _GRAMMAR)


def add_formula(circuit: Circuit, steps: Sequence[Step], signal_of: Callable[[str], int]) -> int:
    """The signal of a parsed formula. `signal_of` says what each name stands for."""
    gates = {"&": circuit.all, "|": circuit.any, "^": circuit.parity}
    stack: list[int | Step] = []
    for step in steps:
        if step.kind != "apply":
            stack.append(signal_of(step.text) if step.kind == "name" else step)
            continue
        args = stack[-step.arity :]
        del stack[-step.arity :]
        if step.text == "atleast":
            stack.append(circuit.at_least(_count(step, args[0]), list(map(_signal, args[1:]))))
        elif step.text == "standby":
            if len(set(args)) < len(args):
                raise step.error("standby has one unit twice")
            stack.append(circuit.standby(list(map(_signal, args))))
        elif step.text == "~":
            stack.append(~_signal(args[0]))
        else:
            stack.append(gates[step.text](list(map(_signal, args))))
    return _signal(stack.pop())


def _signal(value: int | Step) -> int:
    if isinstance(value, Step):
        raise value.error(f"{value.text} is a number; put it in quotes if it names a component")
    return value


def _count(call: Step, value: int | Step) -> int:
    if not (isinstance(value, Step) and value.text.isdigit()):
        found = f", not {value.text}" if isinstance(value, Step) else ""
        raise call.error(f"atleast takes a whole number first, as in atleast(2, a, b, c){found}")
    if call.arity == 1 or float(value.text) >= call.arity:
        raise call.error(f"atleast asks for {value.text} of only {call.arity - 1} arguments")
    return int(float(value.text))

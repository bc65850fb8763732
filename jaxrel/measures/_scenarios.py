"""Users' arrays, with components in the last axis, to the kernels and back."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import jax
import numpy as np

from jaxrel._names import labelled
from jaxrel._numerics.arrays import Numbers, as_floats, both_sides, is_traced, xp
from jaxrel.errors import ModelError, _some, _unknown
from jaxrel.structures._structure import Diagram, Structure


def probabilities(structure: Structure, p: Any, q: Any) -> tuple[Numbers, Numbers]:
    """p and q, checked, in the shape (..., n), from either of them or both."""
    return both_sides(*as_given(structure, p, q))


def as_given(structure: Structure, p: Any, q: Any) -> tuple[Numbers, Numbers]:
    """As `probabilities`, but what is missing stays None, which `value` and the sweeps take.

    On a large batch, to form 1 - q may take longer than the sweep does.
    """
    if p is None and q is None:
        raise ModelError("give p, the probabilities of working, or q, those of failing")
    p, q = (None if x is None else _checked(structure, x, name) for x, name in ((p, "p"), (q, "q")))
    if p is None or q is None:
        return p, q
    if not is_traced(p, q) and not np.allclose(p + q, 1, rtol=0, atol=1e-6):
        raise ModelError("p and q should add up to 1")
    return tuple(xp.broadcast_arrays(p, q))


def by_component(structure: Structure, values: Any, what: str) -> Numbers:
    """An array (..., n) from one number for all, a mapping by name, or such an array."""
    if not isinstance(structure, Structure):
        raise TypeError(f"expected a structure, such as a model's .structure, not {structure!r}")
    values = labelled(values, structure.names)
    if isinstance(values, Mapping):
        for name in values.keys() - set(structure.names):
            raise ModelError(f"in {what}: {_unknown('component', str(name), structure.names)}")
        if missing := [name for name in structure.names if name not in values]:
            raise ModelError(f"{what} has no value for {_some(missing)}")
        values = xp.stack(xp.broadcast_arrays(*(as_floats(values[n]) for n in structure.names)), -1)
    values = as_floats(values)
    if values.ndim and values.shape[-1] != structure.size:
        raise ModelError(
            f"the last axis of {what} should have one entry for each of the {structure.size} "
            f"components, but the shape is {values.shape}"
        )
    return values if values.ndim else xp.broadcast_to(values, (structure.size,))


def _checked(structure: Structure, values: Any, what: str) -> Numbers:
    values = by_component(structure, values, what)
    if is_traced(values) or not values.size:
        return values
    # One pass and not two: as an unsigned integer, a negative number or NaN is larger than 1 is.
    unsigned = f"u{values.itemsize}"
    if values.view(unsigned).max() > np.ones(1, values.dtype).view(unsigned):
        for place in map(tuple, np.argwhere(~((values >= 0) & (values <= 1)))):
            name = structure.names[place[-1]]
            raise ModelError(f"{what} of {name!r} is {values[place]}, which is not a probability")
    return values


def value(structure: Structure, p: Numbers, q: Numbers, failure: bool = False) -> Numbers:
    """R, or with `failure` Q, for p and q of shape (..., n). Nothing is checked."""
    return _apply(partial(type(structure)._value, failure=failure), structure, p, q)


def sweep(structure: Structure, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers, Numbers]:
    """R, Q and the gradient of R, for p and q of shape (..., n). Nothing is checked."""
    # By way of the class: Equinox takes as long to bind a method as a small kernel does to run.
    return _apply(type(structure)._sweep, structure, p, q)


def careful_sweep(structure: Structure, p: Numbers, q: Numbers) -> tuple[Numbers, Numbers, Numbers]:
    """As `sweep`, for a gradient that is reported entry by entry."""
    return _apply(type(structure)._careful_sweep, structure, p, q)


def as_result(values: Numbers) -> jax.Array:
    """Public functions return JAX arrays, however they were computed."""
    return values if is_traced(values) else jax.device_put(values)


def _apply(kernel: Callable, structure: Structure, p: Numbers, q: Numbers) -> Any:
    if is_traced(p, q) or not isinstance(structure, Diagram):
        p, q = both_sides(p, q)
    axes = [batch := (q if p is None else p).shape[:-1]]
    if stack := structure._stack_shape:
        # The axes of a stack broadcast against the scenarios' axes, and then are made one.
        batch = np.broadcast_shapes(batch, stack)
        axes = [batch[: -len(stack)], batch[-len(stack) :]]
        p, q = (xp.broadcast_to(x, (*batch, structure.size)) for x in (p, q))
        if stack != (math.prod(axes[1]),):
            structure = jax.tree.map(partial(_flattened, axes[1]), structure)
    shape = (*map(math.prod, axes), structure.size)
    p, q = (x if x is None else as_floats(x).reshape(shape).T for x in (p, q))
    results = kernel(structure, p, q)
    return jax.tree.map(lambda y: y.T.reshape(batch + y.shape[: -len(axes)]), results)


def _flattened(stack: tuple[int, ...], values: Numbers) -> Numbers:
    return xp.broadcast_to(values, (*stack, values.shape[-1])).reshape(-1, values.shape[-1])

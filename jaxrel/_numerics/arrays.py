"""NumPy where the numbers are at hand, JAX where they are traced.

An eager JAX operation compiles for each new shape, which would cost a batch of small models far
more than its kernels do. So the arithmetic around a kernel is written with `xp`, which chooses.
"""

from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxrel.errors import ModelError

# A NumPy array, a JAX array or a tracer: code that takes one does not care which.
Numbers: TypeAlias = Any
Tree = TypeVar("Tree")

_PLAIN = frozenset([np.ndarray, np.float64, float, int, bool, type(None)])


def is_traced(*values: object) -> bool:
    """Whether `jit`, `vmap` or `grad` is tracing any leaf of the values."""
    others = [value for value in values if type(value) not in _PLAIN]
    return bool(others) and any(isinstance(x, jax.core.Tracer) for x in jax.tree.leaves(others))


class _Either:
    """The functions that `numpy` and `jax.numpy` share. Each call picks by its own arguments."""

    def __getattr__(self, name: str) -> Callable[..., Numbers]:
        on_host, traced = getattr(np, name), getattr(jnp, name)
        if not callable(on_host):
            return on_host

        def either(*args: object, **options: object) -> Numbers:
            return (traced if is_traced(*args, *options.values()) else on_host)(*args, **options)

        setattr(self, name, either)
        return either


xp = _Either()


def library(*values: object) -> ModuleType:
    """The choice made once, for `laws`, which are read without JAX and take it as an argument."""
    return jnp if is_traced(*values) else np


def frozen(tree: Tree) -> Tree:
    """Without derivatives. Under `grad` alone that leaves plain numbers."""
    return jax.lax.stop_gradient(tree) if is_traced(tree) else tree


def check_known(what: str, *values: object) -> None:
    """Refuse traced values, where the work on the host depends on them."""
    if is_traced(*values):
        raise ModelError(f"{what} must be known, and so cannot be traced by jit, vmap or grad")


def add_at(size: int, places: Numbers, values: Numbers) -> Numbers:
    """The sums of the values (..., k) by their places (k,), in the shape (..., size)."""
    sums = np.zeros((*values.shape[:-1], size), values.dtype)
    if is_traced(places, values):
        return jnp.asarray(sums).at[..., places].add(values)
    np.add.at(sums.T, places, values.T)
    return sums


def float_type() -> np.dtype:
    """float64, unless the user turned that off."""
    return jax.dtypes.canonicalize_dtype(np.float64)


def as_floats(values: object) -> Numbers:
    return xp.asarray(values, float_type())


def both_sides(p: Numbers, q: Numbers) -> tuple[Numbers, Numbers]:
    """p and q = 1 - p, of which one may be None."""
    return 1 - q if p is None else p, 1 - p if q is None else q


def ratio(numerator: Numbers, denominator: Numbers) -> Numbers:
    """Division in which x/0 is infinite and 0/0 is NaN, without a warning."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return numerator / denominator

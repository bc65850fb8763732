"""NumPy where the numbers are at hand, JAX where they are traced.

An eager JAX operation compiles for each new shape, which would cost a batch of small models far
more than its kernels do. So the arithmetic around a kernel is written for either library.
"""

from types import ModuleType
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

# A NumPy array, a JAX array or a tracer: code that takes one does not care which.
Numbers: TypeAlias = Any


def is_traced(*values: Any) -> bool:
    """Whether `jit`, `vmap` or `grad` is tracing any leaf of the values."""
    others = [value for value in values if type(value) is not np.ndarray]
    return bool(others) and any(isinstance(x, jax.core.Tracer) for x in jax.tree.leaves(others))


def namespace(*values: Any) -> ModuleType:
    return jnp if is_traced(*values) else np


def float_type() -> np.dtype:
    """float64, unless the user turned that off."""
    return jax.dtypes.canonicalize_dtype(np.float64)


def as_floats(values: Any) -> Numbers:
    return namespace(values).asarray(values, float_type())


def ratio(numerator: Numbers, denominator: Numbers) -> Numbers:
    """Division in which x/0 is infinite and 0/0 is NaN, without a warning."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return numerator / denominator

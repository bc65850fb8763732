"""A copula by its name, as a model file gives it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxrel._numerics.arrays import as_floats, is_traced, xp
from jaxrel.errors import ModelError, _unknown
from jaxrel.measures._copulas._archimedean import Clayton, Frank, Gumbel
from jaxrel.measures._copulas._copula import Copula
from jaxrel.measures._copulas._function import Function
from jaxrel.measures._copulas._gaussian import Gaussian
from jaxrel.measures._copulas._mixture import Comonotone

# Each copula's parameter and its range. The ranges are those of positive dependence, which hold
# for any number of components, cut off where floats can no longer tell the copula from its limit.
_FAMILIES: dict[str, tuple[Callable[[Any], Copula], str, float, float]] = {
    "clayton": (Clayton, "theta", 1e-12, 1e6),
    "gumbel": (Gumbel, "theta", 1, 1e6),
    "frank": (Frank, "theta", 1e-12, 1e6),
    "gaussian": (Gaussian, "rho", 0, 1),
}


def copula(kind: str | Callable, *, theta: Any = None, rho: Any = None) -> Copula:
    """A survival copula: "clayton", "gumbel" or "frank" with `theta`, "gaussian" with `rho`,
    "comonotone", or any copula as a JAX function from a vector (n,) to a number.
    """
    given = {key: value for key, value in (("theta", theta), ("rho", rho)) if value is not None}
    if callable(kind) or kind == "comonotone":
        if given:
            name = "a function" if callable(kind) else "the comonotone copula"
            raise ModelError(f"{name} takes no {' or '.join(given)}")
        return Function(kind) if callable(kind) else Comonotone()
    if kind not in _FAMILIES:
        raise ModelError(_unknown("copula", str(kind), [*_FAMILIES, "comonotone"]))
    family, key, least, most = _FAMILIES[kind]
    if list(given) != [key]:
        found = f", not {' and '.join(given)}" if given else ""
        raise ModelError(f"the {kind} copula needs {key}{found}")
    if np.ndim(given[key]) or isinstance(given[key], str):
        raise ModelError(f"{key} is one number, not {given[key]!r}; use jax.vmap for many")
    parameter = as_floats(given[key])
    valid = (least <= parameter) & (parameter <= most)
    if is_traced(parameter):
        return family(parameter + xp.where(valid, 0, np.nan))
    if not valid:
        raise ModelError(
            f"{key} of the {kind} copula should be from {least:g} to {most:g}, "
            f"not {float(parameter):.15g}"
        )
    return Comonotone() if key == "rho" and parameter == 1 else family(float(parameter))

"""The voting units and how often they err."""

from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import Any

import equinox as eqx
import jax
import numpy as np
from jaxtyping import ArrayLike, Float

from jaxrel._numerics.arrays import is_traced, xp
from jaxrel.errors import LimitError, ModelError
from jaxrel.voting._units import Names, by_unit

MAX_UNITS = 10_000
RATES = "q01", "q0x", "q10", "q1x"

# The last axis of laws and steps. Their first axis is the truth: false, then true.
NO, ABSTAIN, YES = range(3)


class Panel(eqx.Module):
    """Units that vote independently on a proposition, which is true with probability `prior`.

    `qab` is the probability that a unit votes b when the truth is a, and x abstains. The rates
    broadcast to the shape (..., n) and the prior to (...), where leading axes stack panels.
    Mappings, series and frames are matched by name, in the order of `names` or else of the first.
    """

    q01: Float[ArrayLike, "*batch n"]
    q10: Float[ArrayLike, "*batch n"]
    q0x: Float[ArrayLike, "*batch n"]
    q1x: Float[ArrayLike, "*batch n"]
    prior: Float[ArrayLike, "*batch"]
    names: Names = eqx.field(static=True)

    def __init__(
        self,
        *,
        q01: Any,
        q10: Any,
        q0x: Any = 0,
        q1x: Any = 0,
        prior: Any,
        names: Iterable[str] = (),
    ) -> None:
        self.names, rates = by_unit({"q01": q01, "q10": q10, "q0x": q0x, "q1x": q1x}, names)
        try:
            rates = [xp.asarray(q, dtype=float) for q in rates]
            prior = xp.asarray(prior, dtype=float)
            units = np.broadcast_shapes(*(q.shape for q in rates))
            shape = np.broadcast_shapes(units or len(self.names), (*prior.shape, 1))
        except (TypeError, ValueError) as error:
            raise ModelError(f"rates and prior should be numbers of one shape: {error}") from None
        if not shape[-1]:
            raise ModelError("the rates need one entry for each unit, and at least one unit")
        if shape[-1] > MAX_UNITS:
            raise LimitError(f"{shape[-1]:,} units pass the limit of {MAX_UNITS:,}")
        if self.names and len(self.names) != shape[-1]:
            raise ModelError(f"{len(self.names)} units have names, but {shape[-1]} have rates")
        self.q01, self.q10, self.q0x, self.q1x = (xp.broadcast_to(q, shape).copy() for q in rates)
        self.prior = xp.broadcast_to(prior, shape[:-1]).copy()
        if not is_traced(rates, prior):
            _validate(self)

    @property
    def size(self) -> int:
        """The number of units."""
        return np.shape(self.q01)[-1]

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the batch; empty for one panel."""
        return np.shape(self.prior)


def each_panel(panel: Panel, shape: tuple[int, ...]) -> Iterator[Panel]:
    """The panels of a batch one by one, once it is broadcast to this shape."""
    axes = len(panel.shape)
    whole = jax.tree.map(lambda x: xp.broadcast_to(x, shape + np.shape(x)[axes:]), panel)
    for index in np.ndindex(shape):
        yield jax.tree.map(itemgetter(index), whole)


def _validate(panel: Panel) -> None:
    for name in ("prior", *RATES):
        values = getattr(panel, name)
        if (outside := ~((values >= 0) & (values <= 1))).any():
            raise ModelError(f"{name} should lie in [0, 1], not {values[outside][0]}")
    for wrong, silent in (("q01", "q0x"), ("q10", "q1x")):
        total = getattr(panel, wrong) + getattr(panel, silent)
        if (excess := total > 1 + np.finfo(float).eps).any():
            unit = np.argwhere(excess)[0, -1]
            unit = repr(panel.names[unit]) if panel.names else unit
            raise ModelError(f"{wrong} + {silent} of unit {unit} is {total[excess][0]}, above 1")


def require_single(panel: Panel) -> None:
    if panel.shape:
        raise ModelError(f"expected one panel, not a stack of shape {panel.shape}")


def vote_laws(panel: Panel) -> Float[np.ndarray, "2 n 3"]:
    """The probability of each vote of each unit, by truth."""
    require_single(panel)
    q01, q10, q0x, q1x = map(xp.asarray, (panel.q01, panel.q10, panel.q0x, panel.q1x))
    # Summing first makes the rest exactly 0 for rates such as 0.7 and 0.3.
    false = xp.stack([1 - (q01 + q0x), q0x, q01], axis=-1)
    true = xp.stack([q10, q1x, 1 - (q10 + q1x)], axis=-1)
    laws = xp.stack([false, true])
    return xp.where(laws < 0, 0, laws)


def with_idle_units(laws: Float[np.ndarray, "2 n 3"], size: int) -> Float[np.ndarray, "2 size 3"]:
    """Pad with units that always abstain, so that one compilation serves many panels."""
    idle = np.broadcast_to([0.0, 1.0, 0.0], (2, size - laws.shape[1], 3))
    return xp.concatenate([laws, idle], axis=1)

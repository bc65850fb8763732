"""A structure as a polynomial: the Möbius transform, or Shapley form (Park's Lemma 4.1)."""

from collections.abc import Iterable
from typing import Any

import jax
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxrel._numerics.arrays import Numbers, is_traced, xp
from jaxrel._numerics.decimals import exact, on_grid
from jaxrel.diagrams._graph import Graph
from jaxrel.errors import LimitError
from jaxrel.measures._many import for_many
from jaxrel.structures._build import from_table, to_table
from jaxrel.structures._structure import Structure
from jaxrel.structures._table import Table

MAX_TERMS = 2**20
_DENSE = 20
_MAX_WORK = 8 * MAX_TERMS


@for_many()
def mobius(structure: Structure) -> Float[Array, "*stack sets"]:
    """The coefficient of each set of components, in the order of a table's states.

    The value of a state is the sum of the coefficients of the sets that work in it.
    """
    coefficients = _transform(to_table(structure).values, -1)
    return coefficients if is_traced(coefficients) else jax.device_put(coefficients)


def from_mobius(coefficients: Any, names: Iterable[str] | None = None) -> Table:
    """The structure with these 2^n coefficients: the inverse of `mobius`."""
    table = from_table(coefficients, names)
    return from_table(_transform(table.values, 1), table.names)


def mobius_terms(structure: Structure) -> list[tuple[tuple[str, ...], float]]:
    """The sets whose coefficient is not 0, the smallest first. Large structures need no table."""
    size = structure.size
    if size <= _DENSE:
        values = np.asarray(to_table(structure).values)
        coefficients = _transform(values, -1)
        # Of levels such as 0.3 - 0.2 - 0.1, nothing but rounding is left.
        noise = 0 if (values % 1 == 0).all() else 2.0**-51 * _transform(abs(values), 1)
        (sets,) = np.nonzero(abs(coefficients) > noise)
        terms = dict(zip(sets.tolist(), coefficients[sets].tolist(), strict=True))
    else:
        terms = _polynomial(structure._graph())
    return [
        (_members(structure.names, bits), terms[bits])
        for bits in sorted(terms, key=lambda bits: (bits.bit_count(), -bits))
    ]


def _transform(values: Numbers, sign: int) -> Numbers:
    shape = values.shape
    values = xp.asarray(values)
    for bit in range(shape[-1].bit_length() - 1):
        values = values.reshape(-1, 2, 2**bit)
        values = xp.stack([values[:, 0], values[:, 1] + sign * values[:, 0]], 1)
    return values.reshape(shape)


def _polynomial(graph: Graph) -> dict[int, float]:
    """By Shannon's expansion lo + x (hi - lo), in integers. No node has more than the root."""
    levels, step = on_grid(map(exact, graph.values.tolist()))
    polynomials, work = [{0: level} if level else {} for level in levels], 0
    for var, layer in graph.layers():
        bit = 1 << graph.size - 1 - var
        for hi, lo in zip(graph.hi[layer].tolist(), graph.lo[layer].tolist(), strict=True):
            high, low = polynomials[hi], polynomials[lo]
            terms = {bits | bit: c - low.get(bits, 0) for bits, c in high.items()}
            terms |= {bits | bit: -c for bits, c in low.items() if bits not in high}
            polynomials.append(low | {bits: c for bits, c in terms.items() if c})
            work += len(polynomials[-1]) * (1 + graph.size // 512)
            if len(polynomials[-1]) > MAX_TERMS or work > _MAX_WORK:
                raise LimitError(
                    f"the Möbius transform passes the limit of {MAX_TERMS:,} terms, "
                    f"or of {_MAX_WORK:,} on the way to them"
                )
    return {bits: float(c * step) for bits, c in polynomials[graph.root].items()}


def _members(names: tuple[str, ...], bits: int) -> tuple[str, ...]:
    digits = f"{bits:0{len(names)}b}"
    return tuple(name for name, digit in zip(names, digits, strict=False) if digit == "1")

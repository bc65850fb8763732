"""Structures from formulas, sets and tables."""

from collections.abc import Iterable, Mapping
from typing import Any

import jax
import numpy as np

from jaxrel._names import normal_keys, normal_names
from jaxrel._numerics.arrays import Numbers, as_floats, is_traced, xp
from jaxrel.diagrams._limits import check_table_size
from jaxrel.errors import ModelError, _located
from jaxrel.structures._parts import (
    diagram_of,
    formula_part,
    sets_part,
    structure_part,
    with_blocks,
)
from jaxrel.structures._structure import Diagram, Structure, default_names
from jaxrel.structures._table import Table


def from_formula(
    text: str, blocks: Mapping[str, str | Structure] | None = None, *, names: Iterable[str] = ()
) -> Diagram:
    """The structure of a formula in `&`, `|`, `^`, `~` and `atleast(k, ...)`.

    A name in `blocks` stands for that formula or structure. `names` come first among the
    components, and may add some that the structure ignores.
    """
    parts = {}
    for name, block in normal_keys(blocks or {}).items():
        with _located(place=f"blocks.{name}"):
            parts[name] = formula_part(block) if isinstance(block, str) else structure_part(block)
    return diagram_of(with_blocks(formula_part(text), parts), names)


def from_paths(paths: Iterable[Iterable[str]], *, names: Iterable[str] = ()) -> Diagram:
    """The structure that works when all components of some path do. Paths need not be minimal."""
    return diagram_of(sets_part(paths, cuts=False), names)


def from_cuts(cuts: Iterable[Iterable[str]], *, names: Iterable[str] = ()) -> Diagram:
    """The structure that fails when all components of some cut do. Cuts need not be minimal."""
    return diagram_of(sets_part(cuts, cuts=True), names)


def from_table(values: Any, names: Iterable[str] | None = None) -> Table:
    """The structure with these 2^n values; the first name is the most significant bit.

    `values` is flat, or a tensor of shape (2, ..., 2). Any other leading axes make a stack.
    Names are x1, x2, ... unless given.
    """
    try:
        values = as_floats(values)
    except (TypeError, ValueError):
        raise ModelError("a table holds numbers, in rows of equal length") from None
    names = None if names is None else normal_names(names)
    if set(values.shape) <= {2} and (names is None or len(names) == values.ndim):
        values = values.reshape(-1)
    length = values.shape[-1] if values.ndim else 1
    if names is None:
        names = default_names(max(length - 1, 0).bit_length())
    check_table_size(len(names))
    if length != 2 ** len(names):
        raise ModelError(
            f"a table of {len(names)} components has {2 ** len(names):,} values, not {length:,}"
        )
    if is_traced(values):
        return Table(names, values)
    if not np.isfinite(values).all():
        raise ModelError("a table holds finite numbers")
    with jax.core.eval_context():
        return Table(names, jax.device_put(values.copy()))


def to_table(structure: Structure) -> Table:
    """The same structure as a table."""
    if isinstance(structure, Table):
        return structure
    check_table_size(structure.size)
    return from_table(structure._table(), structure.names)


def stack(structures: Iterable[Structure]) -> Table:
    """Structures of equal size as one table, so that a measure of them all is one call.

    The stack has the first structure's names. Another's components are matched by name if it has
    the same names, and else by position.
    """
    tables = [to_table(structure) for structure in structures]
    if len(sizes := {table.size for table in tables}) != 1:
        raise ModelError(f"a stack takes structures of one size, not of sizes {sorted(sizes)}")
    values = xp.stack([_in_order(table, tables[0].names) for table in tables])
    return Table(tables[0].names, jax.device_put(values))


def _in_order(table: Table, names: tuple[str, ...]) -> Numbers:
    if table.names == names or set(table.names) != set(names):
        return table.values
    values = as_floats(table.values)
    axes = [0, *(1 + table.names.index(name) for name in names)]
    return values.reshape(-1, *[2] * table.size).transpose(axes).reshape(values.shape)

"""A measure of a list of structures: those alike in form and size run as one stack."""

import inspect
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from functools import wraps
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar, cast, overload

import jax
import numpy as np

from jaxrel._numerics.arrays import Numbers, is_traced, xp
from jaxrel._numerics.sizes import padded
from jaxrel.diagrams._deferred import SMALL
from jaxrel.errors import JaxrelError, ModelError, _located
from jaxrel.measures._lifetime_laws import Weibull, has_weibull
from jaxrel.measures._scenarios import by_component
from jaxrel.structures._games import Games
from jaxrel.structures._structure import Structure, default_names
from jaxrel.structures._table import Table
from jaxrel.structures._weighted import Weighted

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Method = TypeVar("Method", bound=Callable)
Given = dict[str, Any]

# The arguments that describe a structure's components, and so may have an entry for each.
_OWN = ("p", "q", "lifetimes", "arrivals", "residences", "types")
_WORTH_STACKING = 32  # fewer structures take less time one by one than a kernel does to compile
_MAX_STACK = 2**10


class Measure(Protocol[Arguments, Result]):
    """A function of a structure, which gives a list for a list of structures."""

    @overload
    def __call__(
        self, structure: Structure, *args: Arguments.args, **options: Arguments.kwargs
    ) -> Result: ...

    @overload
    def __call__(
        self, structure: Sequence[Structure], *args: Arguments.args, **options: Arguments.kwargs
    ) -> list[Result]: ...


def for_many(
    stacked: bool = False,
) -> Callable[[Callable[Concatenate[Structure, Arguments], Result]], Measure[Arguments, Result]]:
    """Let a measure take a list. If `stacked`, it takes stacks, and gives one array for each."""

    def decorate(measure: Callable) -> Any:
        @wraps(measure)
        def either(structure: Any, *args: Any, **options: Any) -> Any:
            if not isinstance(structure, list | tuple):
                return measure(structure, *args, **options)
            given = inspect.signature(measure).bind(structure, *args, **options).arguments
            return _each(measure, given.pop("structure"), given, stacked)

        return either

    return decorate


def for_many_in_method(method: Method) -> Method:
    """As `for_many`, one structure at a time."""

    @wraps(method)
    def either(self: object, *args: Any, **options: Any) -> Any:
        return for_many()(method.__get__(self))(*args, **options)

    return cast(Method, either)


def _each(measure: Callable, structures: Sequence[Structure], given: Given, stacked: bool) -> list:
    """The measure of each structure, with the arguments `given` by name."""
    for structure in structures:
        if not isinstance(structure, Structure):
            raise TypeError(
                f"expected a structure, such as a model's .structure, not {structure!r}"
            )
    own = {key: x for key, x in given.items() if key in _OWN and not _is_shared(x)}
    own = {key: _entries(key, x, len(structures)) for key, x in own.items()}
    results: dict[int, Any] = {}
    has_options = any(x for key, x in given.items() if stacked and key not in _OWN)
    if stacked and not has_options and len(structures) >= _WORTH_STACKING:
        for numbers, arrays in _groups(structures, own):
            # Bad input is found again below, where the error can name its structure.
            with suppress(JaxrelError):
                stack = _stack([structures[number] for number in numbers])
                axis = max((x.ndim - 2 for x in arrays.values()), default=0)
                rows = list(xp.moveaxis(xp.asarray(measure(stack, **given | arrays)), axis, 0))
                rows = rows if is_traced(rows[0]) else jax.device_put(rows)
                results.update(zip(numbers, rows, strict=True))
    for number, structure in enumerate(structures):
        if number not in results:
            entries = {key: entries[number] for key, entries in own.items()}
            with _located(place=f"structure {number} of the list"):
                results[number] = measure(structure, **given | entries)
    return [results[number] for number in range(len(structures))]


def _is_shared(given: object) -> bool:
    if isinstance(given, Weibull):
        return all(map(_is_shared, given))
    return not isinstance(given, Mapping | list | tuple) and not getattr(given, "ndim", 0)


def _entries(key: str, given: Any, count: int) -> Sequence | np.ndarray:
    """A mapping by name, or a `Weibull` of such, serves all structures."""
    if isinstance(given, Mapping | Weibull) or hasattr(given, "to_dict"):
        return [given] * count
    if len(given) != count:
        raise ModelError(
            f"for a list of structures, {key} is one number or has an entry for each of them, "
            f"but there are {count:,} structures and {len(given):,} entries"
        )
    return given if is_traced(given) or isinstance(given, list | tuple) else np.asarray(given)


def _groups(
    structures: Sequence[Structure], own: Mapping[str, Sequence]
) -> list[tuple[list[int], dict[str, Numbers]]]:
    """The places in the list of the structures of each stack, and its arguments (..., stack, n)."""
    groups: dict[Hashable, dict[int, list[Numbers]]] = defaultdict(dict)
    for number, structure in enumerate(structures):
        entries = {key: entries[number] for key, entries in own.items()}
        if (form := _form(structure)) and not any(map(has_weibull, entries.values())):
            with suppress(ModelError):
                if all(x is not None for x in entries.values()):
                    arrays = [by_component(structure, x, key) for key, x in entries.items()]
                    groups[form, *(x.shape for x in arrays)][number] = arrays
    stacks = []
    for group in groups.values():
        for start in range(0, len(places := list(group)), _MAX_STACK):
            numbers = places[start : start + _MAX_STACK]
            columns = zip(*(group[number] for number in numbers), strict=True)
            arrays = [xp.stack(column, -2) for column in columns]
            stacks.append((numbers, dict(zip(own, arrays, strict=True))))
    return stacks


def _form(structure: Structure) -> Hashable:
    """What the structures of a stack have in common. None for one that runs alone."""
    if isinstance(structure, Weighted) and Games.suits(structure):
        return structure.size, padded(structure._votes.quota + 1, 2**8)
    return structure.size if structure.size <= SMALL and not structure._stack_shape else None


def _stack(structures: list) -> Structure:
    if isinstance(_form(structures[0]), tuple):
        return Games(structures)
    values = xp.stack([type(structure)._table(structure) for structure in structures])
    return Table(default_names(structures[0].size), values)

"""Values that are given by the name of a unit, put into one order."""

from collections.abc import Iterable, Mapping, Sequence

from jaxrel._names import labelled, normal_names
from jaxrel._numerics.arrays import Numbers, xp
from jaxrel.errors import ModelError, _some, _unknown

Names = tuple[str, ...]


def by_unit(given: Mapping[str, object], names: Iterable[object] = ()) -> tuple[Names, list]:
    """The names, and each given value with its units along the last axis in their order.

    Without `names`, they are those of the first mapping, series or frame. Values that have no
    names stay as they are.
    """
    units = normal_names(names) or next(filter(None, map(_names_of, given.values())), ())
    return units, [_ordered(labelled(values, units), units, what) for what, values in given.items()]


def places(names: Sequence[str], among: Sequence[str], what: str) -> list[int]:
    """Where each name stands among the names of `what`, which has to have just these."""
    known = {name: place for place, name in enumerate(among)}
    for name in sorted(known.keys() - set(names)):
        raise ModelError(f"in {what}: {_unknown('unit', name, names)}")
    if missing := [name for name in names if name not in known]:
        raise ModelError(f"{what} has no value for {_some(missing)}")
    return [known[name] for name in names]


def _names_of(values: object) -> Names:
    """Labels that count from 0 are those that pandas gives to what has no names."""
    if isinstance(values, Mapping):
        return normal_names(values)
    labels = getattr(values, "columns", getattr(values, "index", None))
    if labels is None or callable(labels) or list(labels) == list(range(len(labels))):
        return ()
    return normal_names(labels)


def _ordered(values: object, names: Names, what: str) -> Numbers:
    if not isinstance(values, Mapping):
        return values
    entries = list(values.values())
    entries = [entries[place] for place in places(names, list(values), what)]
    if not any(map(xp.ndim, entries)):
        return entries  # as they were typed, for exact weights
    try:
        return xp.stack(xp.broadcast_arrays(*map(xp.asarray, entries)), axis=-1)
    except ValueError:
        raise ModelError(f"the entries of {what} should have one shape") from None

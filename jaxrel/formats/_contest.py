"""Model files of the kind "contest"."""

import re
from decimal import Decimal
from functools import partial
from numbers import Real
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, StrictBool

from jaxrel.contest import Contest
from jaxrel.contest._parameters import PLAYERS, TERMS, subgames
from jaxrel.errors import LimitError, ModelError, _located, _some, _unknown
from jaxrel.formats._components import EVERY
from jaxrel.formats._schema import ModelFile
from jaxrel.formats._source import Source
from jaxrel.formats._structure import StructureSection
from jaxrel.models._contest import ContestModel
from jaxrel.models._design import Design
from jaxrel.models._keys import NonNegative, Number, Positive, Probability, Section, Whole, validate
from jaxrel.structures._build import from_table

MAX_POINTS = 100_000
# The most pairs of efforts and entries of tables, over all games of a sweep.
MAX_ENTRIES = 2**22


class _Degraded(Section):
    defense_cost: Positive | None = None
    attack_cost: Positive | None = None
    intensity: NonNegative | None = None


class _Component(Section):
    defense_cost: Positive = Field(default=1.0, description="The cost of a unit of defense.")
    attack_cost: Positive = Field(default=1.0, description="The cost of a unit of attack.")
    intensity: NonNegative = Field(default=1.0, description="How decisive effort is.")
    degraded: _Degraded = Field(
        default_factory=_Degraded, description="What changes once another component has failed."
    )


class _Discount(Section):
    defender: Probability = 1
    attacker: Probability = 1


def _for_both(discount: Any) -> Any:
    return dict.fromkeys(PLAYERS, discount) if isinstance(discount, Real | Decimal) else discount


class _Range(Section):
    start: Number
    stop: Number
    count: Whole = Field(ge=2, description="Evenly spaced values, both ends included.")


class _Sweep(Section):
    """One game for each value of a parameter."""

    parameter: str | Annotated[list[str], Field(min_length=1)] = Field(
        description="A key of this file, such as components.A.attack_cost; or several, as one."
    )
    values: Annotated[list[Number], Field(min_length=1)] | _Range

    def points(self, entries_each: int) -> np.ndarray:
        values = self.values
        count = values.count if isinstance(values, _Range) else len(values)
        if count > (most := min(MAX_POINTS, max(MAX_ENTRIES // entries_each, 1))):
            raise LimitError(f"the limit for this contest is {most:,} values, not {count:,}")
        if isinstance(values, _Range):
            return np.linspace(values.start, values.stop, values.count)
        return np.array(values)


class ContestFile(ModelFile):
    """A defender and an attacker who spend effort on each component of a structure."""

    kind: Literal["contest"]
    structure: StructureSection
    components: dict[str, _Component] = Field(
        {}, description='Costs and intensity by name, with "*" for all that have no entry.'
    )
    periods: Whole = Field(2, ge=1, description="Each is fought over the survivors of the last.")
    discount: Annotated[_Discount, BeforeValidator(_for_both, _Discount | Probability)] = Field(
        default_factory=_Discount, description="What a period is worth beside the one before."
    )
    late_failure_value: Number = Field(
        0, description="What total failure pays in the period when a degraded system reaches it."
    )
    withdrawal: StrictBool = Field(True, description="Whether a player below 0 gives up.")
    sweep: _Sweep | None = None

    def build(self, source: Source) -> ContestModel:
        description = self.structure.describe(source)
        description = description.rewired(description.house)
        size = len(description.names)
        with _located(place="periods" if size else "structure"):
            later = subgames(size, self.periods)
        with _located(place="components"):
            self._check_names(description.names)
        keys = self.model_dump(include={"components", "discount", "late_failure_value"})
        points = None
        keys["components"].setdefault(EVERY, _Component().model_dump())
        if self.sweep:
            with _located(place="sweep.values"):
                points = self.sweep.points(size * (1 + later) + len(self.structure.table or ()))
            parameters = self.sweep.parameter
            for parameter in [parameters] if isinstance(parameters, str) else parameters:
                with _located(place="sweep.parameter"):
                    self._vary(keys, parameter, points, description.names)
        game = partial(_contest, description, keys, self.periods)
        return ContestModel(
            settings=self.settings, game=game, withdrawal=self.withdrawal, sweep=points
        )

    def _check_names(self, names: tuple[str, ...]) -> None:
        known = {*names, EVERY}
        for name in self.components:
            if name not in known:
                raise ModelError(_unknown("component", name, names))
        missing = [name for name in names if name not in self.components]
        if missing and self.components and EVERY not in self.components:
            raise ModelError(
                f'no entry is given for {_some(missing)}; add each, or add "{EVERY}" for all '
                "that have none (an empty entry has costs and intensity 1)"
            )

    def _vary(self, keys: dict, parameter: str, points: np.ndarray, names: tuple[str, ...]) -> None:
        """Put the points in `keys`, as if the file had each in turn at the parameter's key."""
        if match := re.fullmatch(r"structure\.table\[(\d{1,9})\]", parameter):
            table, index = self.structure.table, int(match[1])
            if table is None or self.structure.blocks or index >= len(table):
                raise ModelError(f"the structure has no table with an entry [{index}]")
            if "table" not in keys:
                keys["table"] = np.tile(table, (len(points), 1))
            keys["table"][:, index] = points
            return
        *path, last = _path(parameter, names)
        if path[:1] == ["components"] and path[1] not in keys["components"]:
            shared = self.components.get(EVERY, _Component())
            keys["components"][path[1]] = shared.model_dump()
        for end in (points.min(), points.max()):
            _check_value([*path, last], float(end))
        for step in path:
            keys = keys[step]
        keys[last] = points


def _path(parameter: str, names: tuple[str, ...]) -> list[str]:
    """The steps to a parameter's key. A component's name may hold dots."""
    pattern = rf"components\.(.+?)\.((?:degraded\.)?(?:{'|'.join(TERMS)}))"
    if match := re.fullmatch(pattern, parameter):
        name = match[1].strip('"')
        if name != EVERY and name not in names:
            raise ModelError(_unknown("component", name, names))
        return ["components", name, *match[2].split(".")]
    others = [*(f"discount.{player}" for player in PLAYERS), "late_failure_value"]
    if parameter in others:
        return parameter.split(".")
    terms = [f"components.NAME.{term}" for term in (*TERMS, "degraded.KEY")]
    known = ", ".join([*terms, *others, "structure.table[INDEX]"])
    raise ModelError(f"cannot sweep {parameter!r}; a parameter is one of {known}")


def _check_value(path: list[str], value: float) -> None:
    """A swept value has to meet the rule of its key."""
    document: Any = value
    for step in reversed(path):
        document = {step: document}
    try:
        validate(ContestFile, {"kind": "contest", "structure": {"table": [0]}, **document})
    except ModelError as error:
        raise ModelError(f"{error.place} {error.cause}", place="sweep.values") from None


def _contest(description: Design, keys: dict[str, Any], periods: int) -> Contest:
    names = description.names
    entries = {name: keys["components"].get(name, keys["components"][EVERY]) for name in names}
    degraded = {
        term: {n: x for n, e in entries.items() if (x := e["degraded"][term]) is not None}
        for term in TERMS
    }
    return Contest(
        from_table(keys["table"], names) if "table" in keys else description.compile(),
        **{term: {name: entry[term] for name, entry in entries.items()} for term in TERMS},
        degraded={term: given for term, given in degraded.items() if given},
        periods=periods,
        discount=keys["discount"],
        late_failure_value=keys["late_failure_value"],
    )

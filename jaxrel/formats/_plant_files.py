"""Files that each stand alone, joined into one plant by the names of their basic events.

A flag, house event or parameter that the files agree on is one thing too. Where they do not, each
file has its own, under a name such as "LLOCA/FLAG".
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

from jaxrel.formats._mef import Contents
from jaxrel.laws._expressions import Expression, layers, rewritten
from jaxrel.models._plant_flags import states
from jaxrel.models._plant_sequences import OWN

Thing = TypeVar("Thing")
Aliases = dict[str, dict[str, str]]  # by file, the new name of each thing that is its own


def joined(parts: Mapping[str, Contents]) -> list[Contents]:
    """The contents of the files of these names, with the same things under the same names."""
    form = _forms(e for x in parts.values() for e in (*x.events.values(), *x.parameters.values()))
    fixed = {file: _fixed(part) for file, part in parts.items()}
    _check_events(parts, fixed, form)
    inputs = _aliases(
        {f: dict.fromkeys(x.logic.circuit.names) | fixed[f] for f, x in parts.items()}
    )
    tops = _aliases({f: dict.fromkeys(x.logic.tops, f) for f, x in parts.items()})
    starts = _aliases({f: dict.fromkeys(x.logic.initiators, f) for f, x in parts.items()})
    phases = _aliases({f: {p.name: p.fraction for p in x.logic.phases} for f, x in parts.items()})
    own = _aliases({f: {n: form[e] for n, e in x.parameters.items()} for f, x in parts.items()})

    shared: dict[str, Expression] = {}
    for file, part in parts.items():
        for name, parameter in part.parameters.items():
            parameter.name = own[file].get(name, name)  # in place, as the trees hold it too
            shared.setdefault(parameter.name, parameter)

    def unified(expressions: dict[str, Expression]) -> dict[str, Expression]:
        new = rewritten(
            [*expressions.values()],
            lambda e: None if shared.get(e.name, e) is e else shared[e.name],
        )
        return dict(zip(expressions, new, strict=True))

    events = {
        n: e
        for f, x in reversed(list(parts.items()))
        for n, e in _renamed(x.events, inputs[f]).items()
    }
    both = unified({f" {name}": event for name, event in events.items()} | shared)
    events, parameters = {n: both[f" {n}"] for n in events}, {n: both[n] for n in shared}
    return [
        Contents(
            replace(
                logic,
                tops=_renamed(logic.tops, tops[file]),
                initiators=_renamed(logic.initiators, starts[file]),
                phases=[p._replace(name=phases[file].get(p.name, p.name)) for p in logic.phases],
                aliases=inputs[file],
            ),
            events,
            parameters,
            _renamed(house, inputs[file]),
        )
        for file, (logic, _, _, house) in parts.items()
    ]


def _fixed(part: Contents) -> dict[str, Hashable]:
    """The flags and house events, each with its kind and value."""
    flags = {name: ("flag", state) for name, state in states(part.events).items()}
    return {**flags, **{name: ("house", state) for name, state in part.house.items()}}


def _forms(roots: Iterable[Expression]) -> dict[Expression, int]:
    """A number for each expression, which two have in common if they are written alike."""
    known: dict[Hashable, int] = {}
    forms: dict[Expression, int] = {}
    for e in (e for layer in layers(roots) for e in layer):
        key = e.op, e.name, e.pair if e.op == "constant" else tuple(forms[arg] for arg in e.args)
        forms[e] = known.setdefault(key, len(known))
    return forms


def _check_events(
    parts: Mapping[str, Contents],
    fixed: Mapping[str, Mapping[str, Hashable]],
    form: Mapping[Expression, int],
) -> None:
    first: dict[str, tuple[str, Expression]] = {}
    for file, part in parts.items():
        for name, event in part.events.items():
            if name not in fixed[file]:
                other, known = first.setdefault(name, (file, event))
                if form[known] != form[event]:
                    place = "{}, line {}".format(*known.origin) if known.origin[0] else other
                    raise event.error(f"the basic event {name!r} has other data in {place}")


def _aliases(meanings: Mapping[str, Mapping[str, Hashable]]) -> Aliases:
    """For the names whose meaning differs between files. With the meaning None, it is kept."""
    found = defaultdict(set)
    for own in meanings.values():
        for name, meaning in own.items():
            found[name].add(meaning)
    return {
        file: {n: f"{file}{OWN}{n}" for n, x in own.items() if x is not None and len(found[n]) > 1}
        for file, own in meanings.items()
    }


def _renamed(things: Mapping[str, Thing], aliases: Mapping[str, str]) -> dict[str, Thing]:
    return {aliases.get(name, name): thing for name, thing in things.items()}

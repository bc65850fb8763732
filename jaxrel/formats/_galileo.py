"""Fault trees in the Galileo format, static or dynamic."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

from jaxrel._names import normal_name
from jaxrel.diagrams._circuit import TRUE, Circuit
from jaxrel.errors import ModelError, _unknown
from jaxrel.formats._galileo_events import Attributes
from jaxrel.formats._galileo_syntax import Statement, statements
from jaxrel.formats._source import Source
from jaxrel.formats._tree import FaultTree, arguments_first
from jaxrel.laws._expressions import constant, parameter
from jaxrel.markov._tree import SILENT, DynamicTree, Gate

_VOTE = re.compile(r"(\d{1,9})of(\d{1,9})|vot(\d{1,9})", re.ASCII)
_PRIORITY = re.compile(r"(pand|por)(?:-incl?|<=|(-excl?|-ex|<))?")
_INSPECTION = re.compile(r"\d*insp")
_KINDS = {"pdep": "fdep", **{kind: kind for kind in SILENT}}
_KINDS |= dict.fromkeys(("csp", "wsp", "hsp", "spare"), "spare")


def read_galileo(source: Source, top: str | None, circuit: Circuit) -> FaultTree:
    defined: dict[str, Statement] = {}
    parameters = {}
    toplevel = None
    for statement in statements(source):
        if statement.declares("toplevel"):
            if toplevel or len(statement.words) != 1:
                raise statement.error('a file has one statement of the form toplevel "name";')
            toplevel = statement
        elif statement.declares("param") and len(statement.words) == 1:
            name, origin = statement.words[0], (statement.file, statement.line)
            parameters[name] = parameter(name, constant(math.nan), origin)
        elif (first := defined.setdefault(statement.name, statement)) is not statement:
            raise statement.error(f"{first.name!r} is defined twice, first on line {first.line}")
    attributes = Attributes(parameters)
    # Every gate is checked, as a dependency acts on the tree without being under its top.
    gates = {name: _gate(s, attributes) for name, s in defined.items() if s.is_gate}
    root = _root(source, top, toplevel, defined)

    def inputs(statement: Statement) -> list[Statement]:
        names = gates[statement.name].inputs if statement.name in gates else ()
        for name in names:
            if name not in defined:
                raise statement.error(_unknown("event", name, defined))
        return [defined[name] for name in names]

    acting = [defined[name] for name, gate in gates.items() if gate.kind in (*SILENT, "spare")]
    order = [statement.name for statement in arguments_first([root, *acting], inputs)]
    tree = DynamicTree(root.name, {n: _heard(defined[n], gates) for n in order if n in gates})
    if root.name in tree.of_kind(*SILENT):
        raise root.error(f"{root.name!r} has no failure of its own, so it cannot be the top")
    relevant = set(tree.relevant)
    for name in order:
        if name in relevant and name not in gates:
            circuit.component(name)
            attributes.read(defined[name])
    attributes.note(source)
    repaired = frozenset(name for name, law in attributes.laws.items() if law.op == "GLM")
    read = FaultTree(root.name, TRUE, attributes.laws, parameters, repaired=repaired)
    read = replace(read, initial=frozenset(attributes.laws))
    if all(gate.kind == "vote" for name, gate in tree.gates.items() if name in relevant):
        return replace(read, works=~_static(circuit, tree))
    cold = [gates[name].inputs for name in tree.gates if defined[name].words[0].lower() == "csp"]
    dormancy = {name: constant(1) for name in order if name not in gates}
    dormancy |= {part: constant(0) for units in cold for unit in units for part in tree.unit(unit)}
    kept = {name: gate for name, gate in tree.gates.items() if name in relevant}
    return replace(read, dynamic=DynamicTree(root.name, kept, dormancy | attributes.dormancy))


def _root(
    source: Source, top: str | None, toplevel: Statement | None, defined: Mapping[str, Statement]
) -> Statement:
    if top is not None:
        if normal_name(top) not in defined:
            raise ModelError(_unknown("top event", top, defined), str(source))
        return defined[normal_name(top)]
    if toplevel is None:
        raise ModelError('has no statement toplevel "name";', str(source))
    if toplevel.words[0] not in defined:
        raise toplevel.error(_unknown("event", toplevel.words[0], defined))
    return defined[toplevel.words[0]]


def _static(circuit: Circuit, tree: DynamicTree) -> int:
    occurs: dict[str, int] = {}
    for name in tree.below(tree.top):
        if gate := tree.gates.get(name):
            signals = [occurs[used] for used in gate.inputs]
            occurs[name] = circuit.labels[name] = circuit.at_least(gate.k, signals)
        else:
            occurs[name] = ~circuit.component(name)
    return occurs[tree.top]


def _gate(statement: Statement, attributes: Attributes) -> Gate:
    name, kind, inputs = statement.name, statement.words[0].lower(), tuple(statement.words[1:])
    chance = None
    if kind == "pdep":
        if inputs[:1] != ("=",) or not inputs[1:]:
            raise statement.error(f"{name!r} needs a probability, as in pdep=0.3")
        chance, inputs = attributes.value(statement, kind, inputs[1]), inputs[2:]
        if min(chance.pair) < 0:
            raise statement.error(
                f"the probability of {name!r} is {chance.pair[0]}, outside [0, 1]"
            )
    if _INSPECTION.match(kind):
        raise statement.error(f"{name!r} is an inspection ({kind}), which is not evaluated")
    if priority := _PRIORITY.fullmatch(kind):
        gate = Gate(priority[1], inputs, strict=bool(priority[2]))
    elif kind in _KINDS:
        gate = Gate(_KINDS[kind], inputs, chance=chance)
    elif vote := _VOTE.fullmatch(kind):
        count = int(vote[2] or len(inputs))
        gate = Gate("vote", inputs, int(vote[1] or vote[3]) if count == len(inputs) else 0)
    elif kind in ("and", "or"):
        gate = Gate("vote", inputs, len(inputs) if kind == "and" else 1)
    else:
        known = f"and, or, 2of3 and the like, vot2, pand, por, {', '.join(_KINDS)}"
        raise statement.error(f"unknown gate type {kind!r}; known: {known}")
    if "=" in inputs:
        raise statement.error(f"the statement of {name!r} does not end with ';'")
    if len(inputs) < max(gate.k, 1 + (gate.kind == "fdep")) or (gate.kind, gate.k) == ("vote", 0):
        raise statement.error(f"the {kind} gate {name!r} cannot have {len(inputs)} inputs")
    if gate.kind in ("spare", "mutex") and len(set(inputs)) < len(inputs):
        raise statement.error(f"the {kind} gate {name!r} has an input twice")
    return gate


def _heard(statement: Statement, gates: Mapping[str, Gate]) -> Gate:
    """The gate without the dependencies and restrictions that are drawn under it."""
    name, gate, word = statement.name, gates[statement.name], statement.words[0].lower()
    silent = [used for used in gate.inputs if used in gates and gates[used].kind in SILENT]
    if gate.kind == "fdep" and (wrong := [used for used in gate.inputs[1:] if used in gates]):
        raise statement.error(
            f"the dependents of {name!r} are basic events, which {wrong[0]!r} is not"
        )
    if not silent:
        return gate
    inputs = tuple(used for used in gate.inputs if used not in silent)
    k = len(inputs) if word == "and" else gate.k
    if gate.kind in SILENT or len(inputs) < max(k, 1):
        raise statement.error(f"{silent[0]!r} has no failure of its own, which {name!r} would need")
    return gate._replace(inputs=inputs, k=k)

"""Small fault trees as text, and their probabilities by enumeration."""

import itertools
from pathlib import Path

import numpy as np

from jaxrel.diagrams._circuit import Circuit
from jaxrel.errors import ModelError
from jaxrel.formats._fault_tree import read_fault_tree
from jaxrel.formats._source import Source
from jaxrel.laws._evaluation import point_values
from jaxrel.laws._expressions import constant

TIME = "<system-mission-time/>"


def tag(name, /, *children, **attributes):
    """An element. Numbers among its children become floats."""
    keys = "".join(f' {key}="{value}"' for key, value in attributes.items())
    inside = (c if isinstance(c, str) else f'<float value="{c}"/>' for c in children)
    return f"<{name}{keys}>{''.join(inside)}</{name}>"


def events(names):
    return "".join(tag("event", name=name) for name in names.split())


def gate(name, formula, **attributes):
    return tag("define-gate", formula, name=name, **attributes)


def basic(name, *expression):
    return tag("define-basic-event", *expression, name=name)


def parameter(name, expression, **attributes):
    return tag("define-parameter", expression, name=name, **attributes)


def use(name, **attributes):
    return tag("parameter", name=name, **attributes)


def mef(*definitions):
    """A file whose definitions stand one a line, from line 2."""
    body = "\n".join(definitions)
    return f'<opsa-mef><define-fault-tree name="t">\n{body}\n</define-fault-tree></opsa-mef>'


def source(name, files):
    def read_bytes(path):
        if (text := files.get(path.as_posix())) is None:
            raise ModelError("cannot be read", str(path))
        return text if isinstance(text, bytes) else text.encode()

    return Source(Path(name), read_bytes)


def read(text, top=None, name="tree.xml", others=()):
    circuit = Circuit()
    return read_fault_tree([source(name, {name: text, **dict(others)})], top, circuit), circuit


def expression(text, *definitions):
    """The `Expression` of a basic event, which is defined on line 3."""
    return read(mef(gate("top", events("pump")), basic("pump", text), *definitions))[0].events[
        "pump"
    ]


def occurs(tree, circuit, working):
    """Whether the top event occurs, for each row of states."""
    values = []
    for op, signals, k in circuit.gates:
        count = sum(values[s] if s >= 0 else ~values[~s] for s in signals)
        count = count + np.zeros(len(working), int)
        holds = {"true": count == 0, "and": count == len(signals), "xor": count % 2 == 1}
        values.append(working[:, k] if op == "input" else holds.get(op, count >= k))
    return ~values[tree.works] if tree.works >= 0 else values[~tree.works]


def probability(tree, circuit, time=8760):
    data = tree.events | {name: constant(value) for name, value in tree.house.items()}
    p, q = point_values({name: data[name] for name in circuit.names}, time)
    working = np.array(list(itertools.product([False, True], repeat=len(p))), bool)
    return np.where(working, p, q).prod(axis=1) @ occurs(tree, circuit, working)

"""Small plants as text. A random one comes with its sequences, found by enumeration."""

import itertools
from collections import defaultdict

import numpy as np

from tests.trees import basic, gate, tag


def plant(*definitions):
    """A file whose definitions stand one a line, from line 2."""
    return "<opsa-mef>\n" + "\n".join(definitions) + "\n</opsa-mef>"


def initiator(name, tree, *content):
    return tag("define-initiating-event", *content, name=name, **{"event-tree": tree})


def tree(name, start, *definitions, events="f", sequences="ok bad"):
    return tag(
        "define-event-tree",
        *(tag("define-functional-event", name=event) for event in events.split()),
        *(tag("define-sequence", name=sequence) for sequence in sequences.split()),
        *definitions,
        tag("initial-state", start),
        name=name,
    )


def fork(event, **paths):
    ways = (tag("path", branch, state=state) for state, branch in paths.items())
    return tag("fork", *ways, **{"functional-event": event})


def end(name):
    return tag("sequence", name=name)


def fails(name):
    return tag("collect-formula", tag("event", name=name))


def works(name):
    return tag("collect-formula", tag("not", tag("event", name=name)))


def factor(expression):
    return tag("collect-expression", expression)


def asks(name, success="ok", failure="bad"):
    return fork("f", yes=works(name) + end(success), no=fails(name) + end(failure))


def house(name, value):
    return tag("define-house-event", tag("constant", value=str(value).lower()), name=name)


def sets(name, value, **attributes):
    return tag(
        "set-house-event", tag("constant", value=str(value).lower()), name=name, **attributes
    )


def phase(name, fraction, *settings):
    return tag("define-phase", *settings, name=name, **{"time-fraction": fraction})


class RandomPlant:
    """Each part is made twice: as text, and as a function that acts on all states at once.

    A walk is the states in which a path is taken, its house events, its functional events' states
    and its initiating event. A branch maps a walk to pairs of a sequence and such states.
    """

    EVENTS = ("e0", "e1", "e2", "e3", "e4", "e5", "off", "on")
    STATES = np.array(list(itertools.product([False, True], repeat=len(EVENTS))))
    ALL = np.ones(len(STATES), bool)

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.q = np.array([*rng.choice([0.5, 0.2, 0.03, 1e-4, 1e-9], 6), 0, 1])
        self.house = {"h0": bool(rng.integers(2)), "h1": False}
        self.parts = [basic(name, q) for name, q in zip(self.EVENTS, self.q, strict=True)]
        self.parts += [house(*item) for item in self.house.items()]
        self.nodes = {name: lambda _, k=k: self.STATES[:, k] for k, name in enumerate(self.EVENTS)}
        self.nodes |= {name: lambda values, n=name: self.ALL & values[n] for name in self.house}
        for k in range(5):
            text, self.nodes[f"g{k}"] = self._formula()
            self.parts.append(gate(f"g{k}", text))
        self.parts.append(gate("spare", tag("or", *(tag("event", name=n) for n in self.EVENTS))))
        self.rules, self.trees = {}, {}
        for k in range(2):
            text, self.rules[f"r{k}"] = self._instruction(2)
            self.parts.append(tag("define-rule", text, name=f"r{k}"))
        for name in ("inner", "outer"):
            self._tree(name)
        self.starts = {"i0": "outer", "i1": self._pick(self.trees)}
        self.parts += [initiator(*item) for item in self.starts.items()]
        self.phases, self.allowed = {"": (1, {})}, self.ALL
        if rng.random() < 0.3:
            self.phases = {"power": (0.75, {}), "outage": (0.25, {"h1": True})}
            both = phase("power", 0.75), phase("outage", 0.25, sets("h1", True))
            self.parts.append(tag("define-alignment", *both, name="year"))
        if rng.random() < 0.3:
            hypothesis = tag("hypothesis", tag("basic-event", name="e0"))
            target = tag("target", tag("basic-event", name="e1"))
            self.parts.append(tag("define-substitution", hypothesis, target, name="implies"))
            self.allowed = ~self.STATES[:, 0] | self.STATES[:, 1]
        self.text = plant(*self.parts)

    def sequences(self, q, phases=None):
        """{initiating event: {sequence: probability}}."""
        chances = np.where(self.STATES, q, 1 - q).prod(1)
        found = {name: defaultdict(float) for name in self.starts}
        for (name, start), (fraction, settings) in itertools.product(
            self.starts.items(), phases or self.phases.values()
        ):
            reached = defaultdict(bool)
            for sequence, states in self.trees[start]((self.ALL, self.house | settings, {}, name)):
                reached[sequence] |= states
            for sequence, states in reached.items():
                found[name][sequence] += fraction * chances[states & self.allowed].sum()
        return found

    def _pick(self, names):
        return str(self.rng.choice(list(names)))

    def _formula(self):
        names = [self._pick(self.nodes) for _ in range(3)]
        args, k = [self.nodes[name] for name in names], int(self.rng.integers(1, 4))
        text = tag("atleast", *(tag("event", name=name) for name in names), min=k)
        negated = self.rng.random() < 0.2

        def holds(values):
            return (sum(arg(values) for arg in args) >= k) ^ negated

        return tag("not", text) if negated else text, holds

    def _instruction(self, depth):
        kind = self.rng.integers(5 if depth else 2)
        if kind == 0:
            text, holds = self._formula()
            return tag("collect-formula", text), lambda w: (w[0] & holds(w[1]), *w[1:])
        if kind == 1:
            name, value = self._pick(self.house), bool(self.rng.integers(2))
            return sets(name, value), lambda w: (w[0], w[1] | {name: value}, *w[2:])
        if kind == 2 and self.rules:
            name = self._pick(self.rules)
            return tag("rule", name=name), self.rules[name]
        (one, first), (two, second) = self._instruction(depth - 1), self._instruction(depth - 1)
        if kind == 3:
            return tag("block", one, two), lambda w: second(first(w))
        event = self._pick(["f0", "f1", "f2"])
        test = tag(
            "or",
            tag("test-functional-event", name=event, state="no"),
            tag("test-initiating-event", name="i1"),
        )
        return tag("if", test, one, two), lambda w: (
            first if w[2].get(event) == "no" or w[3] == "i1" else second
        )(w)

    def _tree(self, name):
        ends = {end(name + s): lambda w, s=s: [(name + s, w[0])] for s in ("-a", "-b")}
        text, last = self._instruction(1)
        definitions = [tag("define-sequence", text, name=f"{name}-c")]
        ends[end(f"{name}-c")] = lambda w: [(f"{name}-c", last(w)[0])]
        for other, follow in self.trees.items():
            definitions.append(tag("define-sequence", tag("event-tree", name=other), name="link"))
            ends[end("link")] = lambda w, follow=follow: follow((w[0], w[1], {}, w[3]))
        text, ends[tag("branch", name="shared")] = self._branch(["f2"], ends)
        definitions.append(tag("define-branch", text, name="shared"))
        text, self.trees[name] = self._branch(["f0", "f1"], ends)
        sequences = f"{name}-a {name}-b"
        self.parts.append(tree(name, text, *definitions, events="f0 f1 f2", sequences=sequences))

    def _branch(self, events, ends):
        before, act = self._instruction(1) if self.rng.random() < 0.4 else ("", lambda w: w)
        if not events:
            onward = ends[text := self._pick(ends)]
            return before + text, lambda w: onward(act(w))
        name = f"g{self.rng.integers(5)}"
        (yes, on_yes), (no, on_no) = self._branch(events[1:], ends), self._branch(events[1:], ends)

        def follow(walk):
            states, values, seen, start = act(walk)
            failed = self.nodes[name](values)
            return [
                *on_yes((states & ~failed, values, seen | {events[0]: "yes"}, start)),
                *on_no((states & failed, values, seen | {events[0]: "no"}, start)),
            ]

        return before + fork(events[0], yes=works(name) + yes, no=fails(name) + no), follow

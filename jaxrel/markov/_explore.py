"""The states of a net and the steps between them."""

import numpy as np

from jaxrel.markov._automaton import Automaton, Draws
from jaxrel.markov._chain import ONE, Transitions, joined
from jaxrel.markov._net import Net
from jaxrel.markov._states import States
from jaxrel.markov._steps import Rules
from jaxrel.markov._symmetry import like_parts, sort_like_parts
from jaxrel.markov._tree import postorder


def explore(net: Net) -> Automaton:
    search = _Search(net)
    ends = np.zeros((2, len(net.nodes), 2), bool)
    ends[1, net.top, 0] = True  # the states FAILED and SAFE
    search.number(ends)
    (start,) = search.number(search.rules.start())
    timed = [Transitions(*np.zeros((4, 0), np.int32))]
    draws = [Draws(*np.zeros((4, 0), np.int32))]
    cost = 2 * len(net.nodes) * (len(search.clocks) + len(search.dependencies) + 1)
    for numbers, packed in search.states.frontiers(cost):
        bits = np.unpackbits(np.ascontiguousarray(packed), axis=0, count=2 * len(net.nodes))
        states = bits.view(bool).reshape(2, len(net.nodes), -1)
        if search.dependencies:
            draws.append(search.draws(numbers, states))
            resting = ~np.isin(numbers, draws[-1].source)
            numbers, states = numbers[resting], states.compress(resting, axis=2)
        if len(numbers) and search.clocks:
            timed.append(search.failures(numbers, states))
    return Automaton(
        size=len(search.states),
        start=int(start),
        timed=joined(timed),
        terms=search.terms,
        draws=Draws(*map(np.concatenate, zip(*draws, strict=True))),
        depth=len(search.clocks),
    )


class _Search:
    def __init__(self, net: Net) -> None:
        self.nodes = nodes = net.nodes
        self.rules = Rules(net)
        self.states = States(ends=2)
        self._groups = like_parts(net)
        rated = [n for n, node in enumerate(nodes) if node.rate is not None]
        self.clocks = [n for n in rated if nodes[n].kind == "event"]
        ordered = _order_may_matter(net)
        self.dependencies = [n for n in rated if nodes[n].kind == "fdep"]
        self._calm = np.array([nodes[n].inputs[0] not in ordered for n in self.dependencies], bool)
        rates = [(nodes[n].rate, share) for n in self.clocks for share in (nodes[n].dormancy, ONE)]
        numbers = {
            rate: k for k, rate in enumerate(dict.fromkeys(r for r in rates if None not in r))
        }
        self.terms = [tuple(f for f in rate if f) for rate in numbers]
        self._term = np.array([numbers.get(rate, -1) for rate in rates], np.int32).reshape(-1, 2)

    def number(self, states: np.ndarray) -> np.ndarray:
        self.rules.forget(states)
        sort_like_parts(states, self._groups)
        rows = states.reshape(2 * len(self.nodes), -1).view(np.uint8)
        packed = np.zeros((-(-len(rows) // 8), rows.shape[1]), np.uint8)
        for bit in range(8):  # as np.packbits does, which is slow along this axis
            packed[: len(rows[bit::8])] |= rows[bit::8] * np.uint8(128 >> bit)
        return self.states.number(packed)

    def failures(self, numbers: np.ndarray, states: np.ndarray) -> Transitions:
        """The events that fail by themselves."""
        is_open, fired = states
        running = is_open[self.clocks]
        active = np.ones_like(running)
        for k, number in enumerate(self.clocks):
            node = self.nodes[number]
            if node.k:
                running[k] &= fired[node.inputs[0]]
            if holders := node.inputs[node.k :]:
                active[k] = fired[holders, :].any(axis=0)
                if node.dormancy is None:
                    running[k] &= active[k]
        clock, source = np.nonzero(running)
        after = states.take(source, axis=2)
        allowed = self.rules.fail(after, np.array(self.clocks)[clock])
        if not allowed.all():
            clock, source, after = clock[allowed], source[allowed], after.compress(allowed, axis=2)
        term = self._term[clock, active[clock, source].view(np.uint8)]
        return Transitions(numbers[source], self.number(after), term, np.ones_like(term))

    def draws(self, numbers: np.ndarray, states: np.ndarray) -> Draws:
        """The dependents that are due to fail. One whose turn is of no account goes first."""
        is_open, fired = states
        due = is_open[self.dependencies]
        nodes = [self.nodes[number] for number in self.dependencies]
        for k, node in enumerate(nodes):
            for trigger in node.inputs[1:]:
                due[k] &= fired[trigger]
        calm = due & self._calm[:, None]
        first = np.arange(len(due))[:, None] == calm.argmax(axis=0)
        source, which = np.nonzero(np.where(calm.any(axis=0), first, due).T)
        if not len(source):
            return Draws(*np.zeros((4, 0), np.int32))
        after = states.take(source, axis=2)
        allowed = self.rules.fail(after, np.array([node.inputs[0] for node in nodes])[which])
        source, which = source[allowed], which[allowed]
        hit = self.number(after.compress(allowed, axis=2))
        chance = np.array([node.rate for node in nodes], np.int32)[which]
        miss, (unsure,) = hit.copy(), np.nonzero(chance != ONE)
        if len(unsure):
            spared = states.take(source[unsure], axis=2)
            spared[0, np.array(self.dependencies)[which[unsure]], np.arange(len(unsure))] = False
            miss[unsure] = self.number(spared)
        return Draws(numbers[source], hit, miss, chance)


def _order_may_matter(net: Net) -> set[int]:
    """The nodes under a gate that may tell in which order they failed at one moment."""
    nodes = net.nodes
    units = [node.inputs[0] for node in nodes if node.kind == "slot"]
    causes: dict[int, list[int]] = {}
    for node in nodes:
        if node.kind == "fdep":
            causes.setdefault(node.inputs[0], []).extend(node.inputs[1:])

    def tells(number: int) -> bool:
        node = nodes[number]
        if node.kind != "spare":
            return node.kind in ("pand", "por", "seq", "mutex")
        own = [nodes[slot].inputs[0] for slot in node.inputs]
        return any(units.count(unit) > 1 or nodes[unit].kind != "event" for unit in own)

    def inputs(number: int) -> list[int] | tuple[int, ...]:
        return causes.get(number, ()) if nodes[number].kind == "event" else nodes[number].inputs

    return set(postorder(filter(tells, range(len(nodes))), inputs))

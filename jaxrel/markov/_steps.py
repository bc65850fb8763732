"""What one failure does to a net, for many states at once.

A batch of states is a boolean array (2, nodes, states): which nodes are open, and which have fired.
"""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from jaxrel._numerics.arrays import Numbers
from jaxrel.markov._net import Net, Node
from jaxrel.markov._tree import RESTRICTIONS, postorder


class Rules:
    def __init__(self, net: Net) -> None:
        self.net = net
        nodes = net.nodes
        slots = defaultdict(list)
        for number, node in enumerate(nodes):
            if node.kind == "slot":
                slots[node.inputs[0]].append(number)
        self._rivals = {slot: rivals for rivals in slots.values() for slot in rivals}
        self._reads = self._what_is_read()
        self._downward = postorder([net.top], self._reads.__getitem__)[::-1]
        place = {number: k for k, number in enumerate(self._downward)}
        # Nodes that a later one reads are visited again, until the search finds no more of them.
        self._again = sorted(
            {n for user in place for n in self._reads[user] if place[n] <= place[user]}
        )

    def start(self) -> np.ndarray:
        """The state in which nothing has failed, and each spare gate holds its first unit."""
        states = np.zeros((2, len(self.net.nodes), 1), bool)
        states[0] = True
        for node in self.net.nodes:
            if node.kind == "spare":
                self._claim(states, node.inputs[0], np.ones(1, bool))
        self._propagate(states, states[1].copy())
        return states

    def fail(self, states: np.ndarray, events: np.ndarray) -> np.ndarray:
        """Fail one event in each state, in place. Returns where no restriction forbids that."""
        before = states[1].copy()
        each = np.arange(len(events))
        states[0, events, each], states[1, events, each] = False, True
        return self._propagate(states, before)

    def forget(self, states: np.ndarray) -> None:
        """Close, in place, every node that can no longer bear on the top."""
        is_open, fired = states
        needed = np.zeros_like(is_open)
        needed[self.net.top] = True
        found = -1
        while found != (found := int(needed[self._again].sum())):
            for number in self._downward:
                live = needed[number] & is_open[number]
                for read in self._reads[number]:
                    needed[read] |= live
                if number in self._rivals:
                    needed[self.net.nodes[number].inputs[0]] |= needed[number] & fired[number]
        states &= needed

    def _what_is_read(self) -> list[list[int]]:
        """For each node, those that bear on it while it is open."""
        nodes = self.net.nodes
        reads = [list(node.inputs[node.kind == "fdep" :]) for node in nodes]

        def inputs(number: int) -> tuple[int, ...]:
            return () if nodes[number].kind == "event" else nodes[number].inputs

        for number, node in enumerate(nodes):
            if node.kind == "fdep":
                reads[node.inputs[0]].append(number)
            elif node.kind == "spare":
                for slot in node.inputs:
                    reads[slot] += [number, *(s for s in self._rivals[slot] if s != slot)]
            elif node.kind in RESTRICTIONS:
                for below in postorder(node.inputs[node.kind == "seq" :], inputs):
                    if nodes[below].kind == "event":
                        reads[below].append(number)
        return reads

    def _propagate(self, states: np.ndarray, before: np.ndarray) -> np.ndarray:
        is_open, fired = states
        allowed = np.ones(states.shape[2], bool)
        for number, node in enumerate(self.net.nodes):
            if node.kind == "event":
                continue
            if node.kind == "slot":
                states[:, number] &= ~fired[node.inputs[0]]
                continue
            if node.kind == "spare":
                fires, ends = self._switch(states, node, is_open[number]), np.zeros(1, bool)
            else:
                fires, ends = _RULES[node.kind](node, is_open, fired, before)
            fires = fires & is_open[number]
            if node.kind in RESTRICTIONS:
                allowed &= ~fires
            fired[number] |= fires
            is_open[number] &= ~(fires | ends)
        return allowed

    def _switch(self, states: np.ndarray, gate: Node, working: np.ndarray) -> np.ndarray:
        """Claim a unit where the gate holds none, and return where there is none to claim.

        No unit to the left of the last one held is ever free again, so the first free one is next.
        """
        wanting = working & ~states[1, gate.inputs, :].any(axis=0)
        for slot in gate.inputs:
            claims = wanting & states[0, slot]
            self._claim(states, slot, claims)
            wanting &= ~claims
        return wanting

    def _claim(self, states: np.ndarray, slot: int, where: np.ndarray) -> None:
        states[1, slot] |= where
        states[0, self._rivals[slot]] &= ~where


# Each rule gives where an open node fires, and where it never will. A broken restriction "fires".
Outcome = tuple[Numbers, Numbers]


def _vote(node: Node, is_open: np.ndarray, fired: np.ndarray, _: np.ndarray) -> Outcome:
    failed = fired[node.inputs, :]
    possible = failed | is_open[node.inputs, :]
    if node.k == 1:
        return failed.any(axis=0), ~possible.any(axis=0)
    if node.k == len(node.inputs):
        return failed.all(axis=0), ~possible.all(axis=0)
    count = np.min_scalar_type(len(node.inputs))
    return failed.sum(axis=0, dtype=count) >= node.k, possible.sum(axis=0, dtype=count) < node.k


def _pand(node: Node, is_open: np.ndarray, fired: np.ndarray, before: np.ndarray) -> Outcome:
    failed = fired[node.inputs, :]
    in_time = before if node.k else fired
    ends = ~(failed | is_open[node.inputs, :]).all(axis=0)
    for earlier, later in pairwise(node.inputs):
        ends |= fired[later] & ~in_time[earlier]
    return failed.all(axis=0) & ~ends, ends


def _por(node: Node, is_open: np.ndarray, fired: np.ndarray, _: np.ndarray) -> Outcome:
    first, others = node.inputs[0], fired[node.inputs[1:], :].any(axis=0)
    return fired[first] & ~others if node.k else fired[first], others | ~is_open[first]


def _fdep(node: Node, is_open: np.ndarray, fired: np.ndarray, _: np.ndarray) -> Outcome:
    dependent, *trigger = node.inputs
    never = np.zeros_like(is_open[dependent])
    return never, ~is_open[dependent] | ~(is_open[trigger] | fired[trigger]).all(axis=0)


def _seq(node: Node, is_open: np.ndarray, fired: np.ndarray, _: np.ndarray) -> Outcome:
    earlier, later = node.inputs
    return fired[later] & ~fired[earlier], fired[earlier] | ~is_open[later]


def _mutex(node: Node, is_open: np.ndarray, fired: np.ndarray, _: np.ndarray) -> Outcome:
    return fired[node.inputs, :].sum(axis=0) > 1, ~is_open[node.inputs, :].any(axis=0)


_RULES = {"vote": _vote, "pand": _pand, "por": _por, "fdep": _fdep, "seq": _seq, "mutex": _mutex}

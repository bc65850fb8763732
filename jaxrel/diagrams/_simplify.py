"""Boolean rewriting, which lets a large circuit split into more modules and smaller diagrams."""

from collections import Counter, defaultdict
from collections.abc import Callable

from jaxrel.diagrams._circuit import FALSE, TRUE, Circuit
from jaxrel.diagrams._decompose import Gates, count_uses, index, merged, reachable

_ROUNDS = 4
_WORTH_ANOTHER_ROUND = 0.97
_MAX_CONTEXT_BITS = 2**30


def simplify(circuit: Circuit, root: int) -> int:
    """An equivalent signal with fewer arguments under it. Adds its gates to the circuit."""
    size = float("inf")
    for _ in range(_ROUNDS):
        gates = merged(reachable(circuit, root))
        before, size = size, sum(len(gate.args) for gate in gates.values())
        if not gates or size > _WORTH_ANOTHER_ROUND * before:
            break
        root = _rewritten(circuit, gates, root)
    return root


def _rewritten(circuit: Circuit, gates: Gates, root: int) -> int:
    uses = count_uses(gates)
    absorbed = _absorption(gates, uses)
    new: dict[int, int] = {}
    arguments = {}
    for node, gate in gates.items():
        arguments[node] = args = [new.get(signal, signal) for signal in absorbed(node)]
        if gate.op == "and":
            clauses = {
                place: arguments[~signal]
                for place, signal in enumerate(gate.args)
                if ~signal in gates and gates[~signal].op == "and" and uses[~signal] == 1
            }
            args = _factored(circuit, args, clauses)
        new[node] = circuit.like(gate, args)
        new[~node] = ~new[node]
    return new[root]


def _absorption(gates: Gates, uses: Counter[int]) -> Callable[[int], list[int]]:
    """A gate's arguments, with a constant for each whose value is settled wherever it matters.

    If every path from the top to a gate passes an AND with the argument x, the gate matters only
    when x is true.
    """
    shared = [node for node, count in uses.items() if count > 1]
    if len(shared) * len(gates) > _MAX_CONTEXT_BITS:
        shared = []
    bit = {signal: 1 << k for k, signal in enumerate([*shared, *(~node for node in shared)])}
    known: dict[int, int] = {}
    for node, gate in reversed(gates.items()):
        below = known.setdefault(node, 0)
        if gate.op == "and":
            for signal in gate.args:
                below |= bit.get(signal, 0)
        for child in map(index, gate.args):
            if child in gates:
                known[child] = known.get(child, below) & below

    def absorbed(node: int) -> list[int]:
        true = known[node]
        return [
            TRUE if true & bit.get(signal, 0) else FALSE if true & bit.get(~signal, 0) else signal
            for signal in gates[node].args
        ]

    return absorbed


def _factored(circuit: Circuit, args: list[int], clauses: dict[int, list[int]]) -> list[int]:
    """An AND's arguments, with ~(x & a) & ~(x & b) as ~(x & (a | b)).

    `clauses` gives the arguments of the negated ANDs that nothing else uses, by their places.
    """
    counts = Counter(signal for clause in clauses.values() for signal in clause if signal != TRUE)
    groups = defaultdict(list)
    for place, clause in clauses.items():
        groups[max(clause, key=counts.__getitem__)].append(place)
    args = list(args)
    for first, *others in groups.values():
        if others:
            common = set(clauses[first]).intersection(*(clauses[place] for place in others))
            rests = [
                circuit.all(signal for signal in clauses[place] if signal not in common)
                for place in (first, *others)
            ]
            args[first] = ~circuit.all([*sorted(common), circuit.any(rests)])
            for place in others:
                args[place] = TRUE
    return args

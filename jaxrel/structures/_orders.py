"""Orders of a module's leaves. No one rule wins everywhere, so several are offered."""

from collections.abc import Callable, Iterator, Sequence

from jaxrel.structures._decompose import Module, index, postorder
from jaxrel.structures._graph import Graph


def candidate_orders(module: Module, graphs: Sequence[Graph]) -> Iterator[list[int]]:
    """Depth-first orders, under several ways to sort each gate's arguments."""
    weight: dict[int, float] = {}
    for node, gate in module.gates.items():
        own = len(graphs[gate.k]) if gate.op == "graph" else 0
        weight[node] = own + sum(weight.get(index(signal), 1.0) for signal in gate.args)

    def heaviest_first(args: Sequence[int]) -> Sequence[int]:
        return sorted(args, key=lambda signal: -weight.get(index(signal), 1.0))

    def lightest_first(args: Sequence[int]) -> Sequence[int]:
        return sorted(args, key=lambda signal: weight.get(index(signal), 1.0))

    seen = []
    for arrange in (lightest_first, heaviest_first, tuple, lambda args: args[::-1]):
        if (order := _depth_first(module, arrange)) not in seen:
            seen.append(order)
            yield order


def _depth_first(module: Module, arrange: Callable[[Sequence[int]], Sequence[int]]) -> list[int]:
    # An embedded graph already has the order that suits it.
    gates = {
        node: gate if gate.op == "graph" else gate._replace(args=tuple(arrange(gate.args)))
        for node, gate in module.gates.items()
    }
    return [node for node in postorder(gates, [module.root]) if node and node not in gates]

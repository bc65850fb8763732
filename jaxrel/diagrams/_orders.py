"""Orders of a module's leaves. No one rule wins everywhere, so several are offered."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

from jaxrel.diagrams._decompose import Module, index, postorder
from jaxrel.diagrams._graph import Graph

# The rules that look at all leaves under each gate cost about leaves times arguments.
_MAX_WORK = 2**23


def plain_order(module: Module, graphs: Sequence[Graph]) -> list[int]:
    """Depth first, with a gate's own leaves first, and then the largest of its embedded graphs."""

    def rank(signal: int) -> float:
        gate = module.gates.get(index(signal))
        return -float("inf") if gate is None else -len(graphs[gate.k]) if gate.op == "graph" else 0

    return _depth_first(module, lambda args: sorted(args, key=rank))


def candidate_orders(module: Module, graphs: Sequence[Graph]) -> Iterator[list[int]]:
    """Orders worth a trial, each worked out when it is asked for; the likeliest come first."""
    outline = _Outline(module)
    affordable = len(outline.leaves) * sum(map(len, outline.children.values())) <= _MAX_WORK
    if graphs or not affordable:
        yield plain_order(module, graphs)
    if affordable:
        yield _by_weight(outline, brevity=0.25, momentum=3, rise=0.25)
        yield _finishing(outline)
        yield _by_weight(outline, brevity=0, momentum=2, rise=0)
    yield _depth_first(module, lambda args: args[::-1])
    yield _depth_first(module, list)


def _depth_first(module: Module, arrange: Callable[[Sequence[int]], Sequence[int]]) -> list[int]:
    # An embedded graph already has the order that suits it.
    gates = {
        node: gate if gate.op == "graph" else gate._replace(args=tuple(arrange(gate.args)))
        for node, gate in module.gates.items()
    }
    return [node for node in postorder(gates, [module.root]) if node not in gates]


class _Outline:
    """A module as a plain graph, without its signs and operators."""

    def __init__(self, module: Module) -> None:
        self.root = index(module.root)
        self.children = {
            node: list(dict.fromkeys(map(index, gate.args))) for node, gate in module.gates.items()
        }
        self.leaves = [n for n in postorder(module.gates, [self.root]) if n not in self.children]
        self.parents: dict[int, list[int]] = {node: [] for node in [*self.leaves, *self.children]}
        for node, children in self.children.items():
            for child in children:
                self.parents[child].append(node)

    @cached_property
    def above(self) -> dict[int, list[int]]:
        """Each leaf, and all gates above it."""
        above: dict[int, set[int]] = {}
        for node, parents in reversed(self.parents.items()):
            above[node] = {node}.union(*(above[parent] for parent in parents))
        return {leaf: list(above[leaf]) for leaf in self.leaves}

    @cached_property
    def sizes(self) -> dict[int, int]:
        """The number of leaves under each node."""
        return dict(Counter(node for nodes in self.above.values() for node in nodes))


def _finishing(outline: _Outline) -> list[int]:
    """Depth first, always into the argument that has the largest share of its leaves placed."""
    sizes, left = outline.sizes, dict(outline.sizes)
    order, path = [], [outline.root]
    while path:
        if (node := path[-1]) not in outline.children:
            order.append(path.pop())
            for ancestor in outline.above[node]:
                left[ancestor] -= 1
        elif left[node]:
            waiting = (child for child in outline.children[node] if left[child])
            path.append(
                min(waiting, key=lambda c: (left[c] / sizes[c], -len(outline.parents[c]), sizes[c]))
            )
        else:
            path.pop()
    return order


def _by_weight(outline: _Outline, brevity: float, momentum: float, rise: float) -> list[int]:
    """Pour a unit of weight down from the top, place the leaf that gets the most, and repeat.

    This is the dynamic weight assignment of Minato, Ishiura and Yajima, but a gate's shares are
    not equal. They favour arguments with few leaves left (`brevity`) and those already begun
    (`momentum`), and `rise` favours leaves whose weight has grown. All three keep related leaves
    together, which makes diagrams up to ten times smaller.
    """
    sizes, left = outline.sizes, dict(outline.sizes)
    pull = {node: size**-brevity for node, size in sizes.items()}
    waiting = {node: list(children) for node, children in reversed(outline.children.items())}
    handicap: dict[int, float] = {}
    order: list[int] = []
    for _ in outline.leaves:
        weight = dict.fromkeys(pull, 0.0)
        weight[outline.root] = 1.0
        for node, children in waiting.items():
            share = weight[node] / sum([pull[child] for child in children])
            for child in children:
                weight[child] += share * pull[child]
        if not order:
            handicap = {n: max(weight[n], 1e-300) ** (-rise / (1 + rise)) for n in outline.leaves}
        order.append(leaf := max(handicap, key=lambda n: weight[n] * handicap[n]))
        del handicap[leaf]
        for node in outline.above[leaf]:
            left[node] -= 1
            if left[node]:
                pull[node] = left[node] ** -brevity * (sizes[node] / left[node]) ** momentum
            else:
                del pull[node]
                waiting.pop(node, None)
                for parent in outline.parents[node]:
                    if parent in waiting:
                        waiting[parent].remove(node)
    return order

"""A network as a circuit, which is narrow if the network is much like a tree of small meshes.

This is Gaussian elimination with AND and OR. A node is taken out by giving each way through it to
the two neighbours that it joins; then, going back, it is reached if it is from one of them.
"""

from itertools import permutations

from jaxrel.diagrams._circuit import FALSE, TRUE, Circuit
from jaxrel.diagrams._elimination import eliminations
from jaxrel.diagrams._networks._network import Network
from jaxrel.diagrams._tensors._plan import MAX_COST, check_cost


def network_circuit(network: Network) -> tuple[Circuit, int]:
    """The circuit, and its signal that the network works."""
    circuit = Circuit()
    signals = {name: circuit.component(name) for name in network.names}
    ends = (node for edge in network.edges for node in edge[:2])
    number = {node: k for k, node in enumerate(dict.fromkeys([*network.terminals, *ends]))}
    works = [TRUE] * len(number)
    for node in network.nodes:
        works[number[node]] = signals[str(node)]
    arcs: dict[tuple[int, int], int] = {}

    def add(way: tuple[int, int], signal: int) -> None:
        arcs[way] = circuit.any([arcs.get(way, FALSE), signal])

    for u, v, name in network.edges:
        for tail, head in network.ways(u, v):
            add((number[tail], number[head]), TRUE if name is None else signals[name])
    order = []
    for node, around in eliminations(list(arcs), kept=(0, 1)):
        # A tensor has a leg for each pair of these neighbours.
        check_cost(2 ** (len(around) * (len(around) - 1) // 2), MAX_COST, "operations", "over")
        order.append((node, sorted(around)))
    for node, neighbours in order:
        for u, w in permutations(neighbours, 2):
            through = arcs.get((u, node), FALSE), works[node], arcs.get((node, w), FALSE)
            add((u, w), circuit.all(through))

    # Where a way starts, a terminal may count as reached, since it has to be in any case.
    needed, reached = [works[0]], {0: TRUE}
    for node, neighbours in [(1, [0]), *reversed(order)]:
        ways = [circuit.all([reached[u], arcs.get((u, node), FALSE)]) for u in neighbours]
        reached[node] = circuit.all([works[node], circuit.any(ways)])
        if node < len(network.terminals):
            needed.append(reached[node])
            reached[node] = TRUE
    return circuit, circuit.all(needed)

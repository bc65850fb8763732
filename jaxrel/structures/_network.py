"""Structures from networks."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence, Set
from contextlib import suppress

from jaxrel._names import normal_name, normal_names
from jaxrel.diagrams._hybrid import hybrid
from jaxrel.diagrams._limits import NodeLimitError, is_node_limit_set
from jaxrel.diagrams._networks._circuit import network_circuit
from jaxrel.diagrams._networks._network import Network, network_graph
from jaxrel.errors import ModelError, _unknown
from jaxrel.structures._monotone import known_monotone
from jaxrel.structures._structure import Diagram, compiled

Pair = Sequence[Hashable]


def from_edges(
    edges: Mapping[str, Pair] | Iterable[Pair],
    terminals: Iterable[Hashable],
    *,
    names: Iterable[str] = (),
    directed: bool = False,
    nodes: Iterable[Hashable] = (),
) -> Diagram:
    """The network that works when all terminals are connected. Its edges and the `nodes` can fail.

    `edges` maps each edge's name to its two nodes. In a list of pairs, (u, v) has the name "u-v",
    and "u-v#2" when it comes again. If `directed`, it leads from u to v, and every other terminal
    must be reached from the first.
    """
    return network_diagram(edge_network(edges, terminals, names, directed, nodes))


def from_links(
    links: Iterable[Pair],
    terminals: Iterable[Hashable],
    *,
    names: Iterable[str] = (),
    directed: bool = False,
) -> Diagram:
    """The network that works when its two terminals are connected. Its other nodes can fail.

    `links` has pairs of nodes. If `directed`, (u, v) leads from u to v, and the second terminal
    must be reached from the first.
    """
    return network_diagram(node_network(links, terminals, names, directed))


def network_diagram(network: Network) -> Diagram:
    try:
        return known_monotone(Diagram(network.names, network_graph(network)))
    except NodeLimitError:
        if is_node_limit_set():
            raise
    circuit, root = network_circuit(network)
    form = hybrid(circuit, root)
    # The circuit may fall into modules that each have a diagram after all.
    return Diagram(network.names, form) if form.cost else compiled(circuit, root)


def edge_network(
    edges: Mapping[str, Pair] | Iterable[Pair],
    terminals: Iterable[Hashable],
    names: Iterable[str] = (),
    directed: bool = False,
    nodes: Iterable[Hashable] = (),
) -> Network:
    # The edges of a NetworkX graph are a set of pairs, and also a mapping from them.
    if hasattr(edges, "items") and not isinstance(edges, Set):
        labels = normal_names(name for name, _ in edges.items())
        pairs = [_pair(ends, repr(name)) for name, ends in edges.items()]
    else:
        pairs = [_pair(ends, "an edge") for ends in _listed(edges, "edges")]
        labels = _labels(pairs)
    known = dict.fromkeys(node for pair in pairs for node in pair)
    failing = _among(known, nodes, "node")
    if clash := sorted(set(labels) & set(map(str, failing))):
        raise ModelError(f"{clash[0]!r} names both an edge and a node that can fail")
    return Network(
        names=_joined(names, [*labels, *map(str, failing)]),
        edges=tuple((u, v, label) for (u, v), label in zip(pairs, labels, strict=True)),
        nodes=failing,
        terminals=_terminals(known, terminals),
        directed=directed,
    )


def node_network(
    links: Iterable[Pair],
    terminals: Iterable[Hashable],
    names: Iterable[str] = (),
    directed: bool = False,
) -> Network:
    pairs = [_pair(link, "a link") for link in _listed(links, "links")]
    known = dict.fromkeys(str(node) for pair in pairs for node in pair)
    ends = _terminals(known, [str(_node(end)) for end in _listed(terminals, "terminals")])
    if len(ends) != 2:
        raise ModelError(f"links take two terminals, not {len(ends)}; for more, use edges")
    failing = tuple(node for node in known if node not in ends)
    edges = tuple((str(u), str(v), None) for u, v in pairs)
    return Network(_joined(names, failing), edges, failing, ends, directed)


def _joined(first: Iterable[str], own: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys([*normal_names(first), *normal_names(own)]))


def _labels(pairs: Iterable[Pair]) -> tuple[str, ...]:
    seen: Counter[str] = Counter()
    labels = []
    for u, v in pairs:
        seen[label := f"{u}-{v}"] += 1
        labels.append(label if seen[label] == 1 else f"{label}#{seen[label]}")
    return tuple(labels)


def _node(node: object) -> Hashable:
    """A name in its one form. Any other label, such as a cell (row, column), stays as it is."""
    with suppress(ModelError):
        return normal_name(node)
    if not isinstance(node, Hashable):
        raise ModelError(f"a node is a name or a number, not {node!r}")
    return node


def _listed(items: Iterable, what: str) -> Iterable:
    if not isinstance(items, Iterable):
        raise ModelError(f"{what} should be a list, not {items!r}")
    return items


def _pair(ends: object, what: str) -> Pair:
    if isinstance(ends, str | Mapping) or not isinstance(ends, Collection) or len(ends) != 2:
        raise ModelError(f"{what} should join two nodes, as in ['u', 'v'], not {ends!r}")
    return [_node(end) for end in ends]


def _among(known: Collection[Hashable], given: Iterable, what: str) -> tuple[Hashable, ...]:
    nodes = tuple(dict.fromkeys(map(_node, _listed(given, f"{what}s"))))
    for node in nodes:
        if node not in known:
            raise ModelError(_unknown(what, str(node), map(str, known)))
    return nodes


def _terminals(known: Collection[Hashable], given: Iterable) -> tuple[Hashable, ...]:
    if len(terminals := _among(known, given, "terminal")) < 2:
        raise ModelError(f"a network needs two or more different terminals, not {[*terminals]}")
    return terminals

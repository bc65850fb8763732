"""The kernel of sifting, which swaps neighbouring variables in place."""

from collections.abc import Iterator

from jaxrel._native.code import INT32
from jaxrel._native.language import Cell, Pointer, Value, as_long_as, span, when, where

# The columns of a node. NEXT links the nodes of one variable, or the free ones, and ends with 0.
VAR, HI, LO, USES, NEXT = range(NODE := 5)
# The state: the number of nodes, the first free one, the number of levels, and the level to sift.
SIZE, FREE, LEVELS, LEVEL = range(4)
# A variable turns back when the diagram has grown by a fifth. A swap at most trebles the nodes, and
# the swap back makes its own before it frees those. So this many times the nodes are room enough.
ROOM = 5

_HEAD, _WIDTH = range(2)  # the columns of a variable's layer
_HASH = 0x9E3779B97F4A7C15


def sift_one(arrays: Pointer) -> None:
    """Move a variable to the nearer end, then to the other, then to the best level that it met."""
    diagram = _Diagram(arrays)
    state = diagram.state
    start, top = state[LEVEL], state[LEVELS] - 1
    level, best_level, best = Cell(start), Cell(start), Cell(state[SIZE])
    nearer = where(2 * start < top, 0, top)
    for leg in span(0, 3):
        goal = Cell(where(leg == 0, nearer, where(leg == 1, top - nearer, best_level.get())))
        step = where(goal.get() > level.get(), 1, -1)
        for _ in as_long_as(lambda goal=goal: level.get() != goal.get()):  # type: ignore[misc]
            diagram.swap(level.get() + where(step > 0, 0, -1))
            level.add(step)
            with when(state[SIZE] < best.get()):
                best.set(state[SIZE])
                best_level.set(level.get())
            is_new = (leg < 2) & ((level.get() - start) * step > 0)
            with when(is_new & (5 * state[SIZE] > 6 * best.get())):
                goal.set(level.get())


class _Diagram:
    def __init__(self, arrays: Pointer) -> None:
        self.state, self.nodes, self.layers, self.order, self.table = (
            arrays.follow(k, INT32) for k in range(5)
        )

    def swap(self, level: Value) -> None:
        """Exchange y at this level with x above it. Every node keeps its function."""
        y, x = self.order.take(2, level)
        self.order[level], self.order[level + 1] = x, y
        width, crossing = self.layers[2 * x + _WIDTH], Cell(0)
        for number, node in self.emptied(x):
            crosses = (self.node(node[HI])[VAR] == y) | (self.node(node[LO])[VAR] == y)
            with when(crosses):
                node[NEXT] = crossing.get()
                crossing.set(number)
            with when(~crosses):
                self.link(number, x)
        with when(crossing.get() != 0):
            mask = self.index(x, width)
            for number, node in self.listed(crossing.get()):
                self.turn(node, x, y, mask)
                self.link(number, y)
            self.collect(y)

    def index(self, x: Value, width: Value) -> Value:
        """Fill the hash table with x's nodes, with room for twice `width`. Returns its mask."""
        slots = Cell(8)
        for _ in as_long_as(lambda: slots.get() < 4 * width):
            slots.add(slots.get())
        for slot in span(0, slots.get()):
            self.table[slot] = 0
        for number, node in self.listed(self.layers[2 * x + _HEAD]):
            self.table[self.slot(node[HI], node[LO], slots.get() - 1)] = number
        return slots.get() - 1

    def turn(self, node: Pointer, x: Value, y: Value, mask: Value) -> None:
        """x ? (y ? a : b) : (y ? c : d) becomes y ? (x ? a : c) : (x ? b : d)."""
        children = node.take(2, HI)
        for side in span(HI, LO + 1):
            hi, lo = (where(self.node(c)[VAR] == y, self.node(c)[side], c) for c in children)
            node[side] = child = self.made(x, hi, lo, mask)
            self.node(child)[USES] += 1
        for child in children:
            self.node(child)[USES] -= 1

    def made(self, x: Value, hi: Value, lo: Value, mask: Value) -> Value:
        found = Cell(hi)
        with when(hi != lo):
            slot = self.slot(hi, lo, mask)
            with when(self.table[slot] == 0):
                self.table[slot] = number = self.state[FREE]
                node = self.node(number)
                self.state[FREE], self.state[SIZE] = node[NEXT], self.state[SIZE] + 1
                node[HI], node[LO], node[USES] = hi, lo, 0
                self.link(number, x)
                for child in (hi, lo):
                    self.node(child)[USES] += 1
            found.set(self.table[slot])
        return found.get()

    def collect(self, y: Value) -> None:
        """Free the nodes of y that nothing uses. Their children have new parents, and stay."""
        for number, node in self.emptied(y):
            with when(node[USES] != 0):
                self.link(number, y)
            with when(node[USES] == 0):
                for child in node.take(2, HI):
                    self.node(child)[USES] -= 1
                node[VAR], node[NEXT] = -1, self.state[FREE]
                self.state[FREE], self.state[SIZE] = number, self.state[SIZE] - 1

    def slot(self, hi: Value, lo: Value, mask: Value) -> Value:
        """Where the node with these children is in the hash table, or belongs."""
        slot = Cell((((hi * _HASH + lo) * _HASH) >> 32) & mask)

        def is_taken() -> Value:
            number = self.table[slot.get()]
            return (number != 0) & ((self.node(number)[HI] != hi) | (self.node(number)[LO] != lo))

        for _ in as_long_as(is_taken):
            slot.set((slot.get() + 1) & mask)
        return slot.get()

    def node(self, number: Value) -> Pointer:
        return self.nodes + NODE * number

    def link(self, number: Value, var: Value) -> None:
        node, layer = self.node(number), self.layers + 2 * var
        node[VAR], node[NEXT] = var, layer[_HEAD]
        layer[_HEAD], layer[_WIDTH] = number, layer[_WIDTH] + 1

    def emptied(self, var: Value) -> Iterator[tuple[Value, Pointer]]:
        """A variable's nodes, which are taken off its list."""
        layer = self.layers + 2 * var
        head = layer[_HEAD]
        layer[_HEAD], layer[_WIDTH] = 0, 0
        return self.listed(head)

    def listed(self, head: Value) -> Iterator[tuple[Value, Pointer]]:
        """Each node of a list. It may be put on another meanwhile."""
        following = Cell(head)
        for _ in as_long_as(lambda: following.get() != 0):
            number = following.get()
            following.set(self.node(number)[NEXT])
            yield number, self.node(number)

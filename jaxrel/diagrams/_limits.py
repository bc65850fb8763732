"""How large a structure may grow."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from jaxrel.errors import LimitError, ModelError

DEFAULT_NODE_LIMIT = 2**24
MAX_NODE_LIMIT = 2**30
MAX_TABLE_SIZE = 26

_node_limit: ContextVar[int | None] = ContextVar("node_limit", default=None)


@contextmanager
def node_limit(nodes: int | None) -> Iterator[None]:
    """Within this context, a decision diagram may take this many nodes. None changes nothing.

    A structure past a limit that is set here is refused. Past the default, it is contracted.
    """
    if nodes is not None and not 1 <= nodes <= MAX_NODE_LIMIT:
        raise ModelError(f"the node limit is from 1 to {MAX_NODE_LIMIT:,}, not {nodes:,}")
    token = _node_limit.set(nodes or _node_limit.get())
    try:
        yield
    finally:
        _node_limit.reset(token)


def current_node_limit() -> int:
    return _node_limit.get() or DEFAULT_NODE_LIMIT


def is_node_limit_set() -> bool:
    return _node_limit.get() is not None


class NodeLimitError(LimitError):
    """A diagram would pass the node limit."""


def node_limit_error(other_way: str = "") -> NodeLimitError:
    return NodeLimitError(
        f"the decision diagram passes the limit of {current_node_limit():,} nodes; "
        f"raise it with --node-limit (in Python, jaxrel.node_limit){other_way}"
    )


def check_nodes(count: int, other_way: str = "") -> None:
    if count > current_node_limit():
        raise node_limit_error(other_way)


def check_table_size(size: int) -> None:
    if size > MAX_TABLE_SIZE:
        raise LimitError(
            f"a table of {size} components has 2^{size} values; the limit is 2^{MAX_TABLE_SIZE}"
        )

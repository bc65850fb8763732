"""Where each kind of model has its rows."""


def load_rows(kind: str) -> None:
    """Fill the table for one kind, so that a run imports only the kinds that it meets."""
    match kind:
        case "system":
            from jaxrel.analyses import _games, _levels, _lifetimes, _plant, _system  # noqa: F401
        case "comparison":
            from jaxrel.analyses import _comparison  # noqa: F401
        case "multistate":
            from jaxrel.analyses import _multistate  # noqa: F401
        case "redundancy":
            from jaxrel.analyses import _redundancy  # noqa: F401
        case "voting":
            from jaxrel.analyses import _voting  # noqa: F401
        case "contest":
            from jaxrel.analyses import _contest  # noqa: F401

"""Array sizes that let one compilation serve many inputs."""


def padded(size: int, least: int = 1, factor: int = 2) -> int:
    """The first of least, least * factor, least * factor**2, ... that holds `size` items."""
    while least < size:
        least *= factor
    return least

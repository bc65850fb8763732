"""Shapes that the results of several analyses share."""

from collections.abc import Sequence
from typing import Any

import numpy as np


def by_name(names: Sequence[str], values: Any) -> dict[str, Any]:
    """A map by component, from an array with the components in its last axis."""
    return dict(zip(names, np.asarray(values).T.tolist(), strict=True))

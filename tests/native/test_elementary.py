import numpy as np
import pytest

from jaxrel._native import elementary
from jaxrel._native.code import DOUBLE, FLOAT, INT
from jaxrel._native.language import span
from jaxrel._native.machine import Routine

TYPES = {"float32": FLOAT, "float64": DOUBLE, "int64": INT}


def applied(function, x, dtype):
    """On vectors of 8 lanes."""
    x, result = np.resize(x, -(-len(x) // 8) * 8), np.empty(len(x) + 8, dtype)

    def record(arrays):
        source, target = (
            arrays.follow(k, TYPES[y.dtype.name].times(8)) for k, y in enumerate((x, result))
        )
        for k in span(0, len(x) // 8):
            target[k] = function(source[k])

    Routine(record)(x, result)
    return result[:-8]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p"])
def test_within_a_few_roundings_of_numpy(name, dtype):
    info = np.finfo(dtype)
    largest = info.max / 2 if "log" in name else np.log(info.max) - 2
    sizes = np.concatenate([np.geomspace(info.tiny, largest, 5000), np.linspace(0, 5, 5000)])
    x = np.concatenate([sizes, -sizes, [np.inf, -np.inf, np.nan, 1e30, -1e30, 1, -1]]).astype(dtype)
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(x.astype(float)).astype(dtype)
    found = applied(getattr(elementary, name), x, dtype)
    np.testing.assert_allclose(found, expected, rtol=4 * info.eps)


def test_odd_integers_of_every_size_keep_their_digits_as_floats():
    rng = np.random.default_rng(0)
    x = rng.integers(-(2**63), 2**63, 5000) >> rng.integers(64, size=5000) | 1
    found = applied(lambda x: elementary.astype(x, np.float32), x, np.float32)
    np.testing.assert_allclose(found, x, rtol=2e-7)

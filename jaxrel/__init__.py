"""Exact system reliability, importance and power indices in batches, on JAX.

The names in `__all__` here, in `jaxrel.multistate`, `jaxrel.voting` and `jaxrel.contest` are the
public interface. They load on first use, so that `jaxrel --help` does not wait for JAX.
"""

import importlib as _importlib
import os as _os
import sys as _sys
import typing as _typing

__version__ = "0.1.0"

if "jax" not in _sys.modules:
    _os.environ.setdefault("JAX_ENABLE_X64", "1")
elif "JAX_ENABLE_X64" not in _os.environ:
    _sys.modules["jax"].config.update("jax_enable_x64", True)

_EXPORTS = {
    "batch._record": ["Record"],
    "batch._run": ["run"],
    "errors": ["JaxrelError", "LimitError", "ModelError"],
    "formats._load": ["load"],
    "measures._cut_sets": [
        "fussell_vesely",
        "min_cut_count",
        "min_cuts",
        "min_paths",
        "ranked_cuts",
    ],
    "measures._deegan_packel": ["deegan_packel", "deegan_packel_over_time"],
    "measures._importance": [
        "birnbaum",
        "criticality",
        "diagnostic",
        "raw",
        "reliability",
        "rrw",
        "unreliability",
    ],
    "measures._joint": ["joint_importance"],
    "measures._lifetime_laws": ["Weibull"],
    "measures._lifetimes": ["barlow_proschan", "mttf"],
    "measures._power": ["banzhaf", "banzhaf_normalized", "shapley"],
    "structures._algebra": ["compose", "dual", "restrict"],
    "structures._build": [
        "from_cuts",
        "from_formula",
        "from_paths",
        "from_table",
        "stack",
        "to_table",
    ],
    "structures._diagram": ["Diagram"],
    "structures._limits": ["node_limit"],
    "structures._mobius": ["from_mobius", "mobius"],
    "structures._modules": ["decomposition", "modules"],
    "structures._network": ["from_edges", "from_links"],
    "structures._properties": ["carrier", "properties"],
    "structures._recognition": ["as_weighted"],
    "structures._structure": ["Structure"],
    "structures._table": ["Table"],
    "structures._weighted": ["Weighted", "weighted"],
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}
_PACKAGES = ("contest", "multistate", "voting")

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> _typing.Any:
    if name in _PACKAGES:
        return _importlib.import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(_importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES]

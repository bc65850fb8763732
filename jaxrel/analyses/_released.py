"""The types of the results in records of jaxrel 0.1, which do not state them.

Those analyses and their shapes are fixed, so a new analysis needs nothing here.
"""

from collections.abc import Mapping

from jaxrel.analyses._plain import Json
from jaxrel.analyses._results import (
    Bounds,
    ByComponent,
    Each,
    Estimate,
    Group,
    Histogram,
    Items,
    Number,
    Result,
    Table,
)

_AXES = {"times": "time", "scenarios": "scenario", "sweep": "sweep"}
_LAW = ("level", "probability")
_COLUMNS = {
    **dict.fromkeys(["min_cuts", "min_paths", "modules"], ("set",)),
    **dict.fromkeys(["front", "ranked_cuts", "counterexamples", "later", "false", "true"], ()),
    "mobius": ("components", "coefficient"),
}
_GROUPS = {
    *("signature_order", "iid_order", "free_order", "state_order", "properties", "weighted_game"),
    *("importance", "joint_importance", "optimum", "heuristic", "equilibrium"),
    *("min_path_vectors", "min_cut_vectors"),
}


def released_axis(results: Mapping[str, Json]) -> tuple[str, str] | None:
    return next((axis for axis in _AXES.items() if axis[0] in results), None)


def released(name: str, value: Json) -> Result:
    """The result of the analysis `name`, or its part of that name."""
    if isinstance(value, dict):
        return _map(name, value)
    if name in ("distribution", "level_distribution") and not isinstance(value[0][0], list):
        return Table(value, _LAW, plot=_LAW)
    if name in ("level_distribution", "uncertainty"):
        return Each(released(name, item) for item in value)
    if name in _COLUMNS:
        return Table(value, _COLUMNS[name])
    return Items(value) if name.endswith(("signature", "irrelevant")) else Number(value)


def _map(name: str, value: dict[str, Json]) -> Result:
    # A component may be called "note", but its value is then no sentence.
    note = value["note"] if isinstance(value.get("note"), str) and " " in value["note"] else ""
    parts = {key: x for key, x in value.items() if not (note and key == "note")}
    if note and parts.keys() == {"lower", "upper"}:
        return Bounds(released(name, parts["lower"]), released(name, parts["upper"]), note=note)
    if name == "histogram":
        return Histogram(value["edges"], value["counts"], "unreliability", unit="trials")
    if name == "survival_signature":
        types = value["types"]
        return Group({"types": Items(types), "table": Table(value["table"], [*types, "level"])})
    if name in ("uncertainty", "simulation"):
        lead = next(iter(parts))
        return Estimate({key: released(key, x) for key, x in parts.items()}, lead, note=note)
    if name in _GROUPS:
        keys_are_names = name == "joint_importance"
        typed = {key: released("" if keys_are_names else key, x) for key, x in parts.items()}
        return Group(typed, note=note)
    if name == "quantiles":
        return ByComponent(value, [*value.values()], "quantile", ranked=False)
    return ByComponent(value, [*value.values()])

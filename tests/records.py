"""Records made of typed results, as a run would make them."""

from jaxrel.analyses._results import ByComponent
from jaxrel.output._record import Record

_AXES = {"times": "time", "scenarios": "scenario", "sweep": "sweep"}


def record(name="m", /, **results):
    axis = {key: results.pop(key) for key in _AXES if key in results}
    layout = {"forms": {key: result.form() for key, result in results.items()}}
    for key in axis:
        layout["axis"] = [key, _AXES[key]]
    return Record(
        file="m.toml",
        name=name,
        kind="system",
        status="ok",
        results=axis | {key: result.value for key, result in results.items()},
        notes=[note for result in results.values() for note in result.notes()],
        jax_version="0",
        layout=layout,
    )


def by_name(values, **words):
    return ByComponent(values, list(values.values()), **words)

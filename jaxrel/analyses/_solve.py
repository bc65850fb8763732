"""A model to its results."""

from jaxrel.analyses._kinds import load_rows
from jaxrel.analyses._plain import Json, plain
from jaxrel.analyses._table import assumptions, axis, data, defaults, row
from jaxrel.diagrams._limits import node_limit
from jaxrel.errors import _located
from jaxrel.models._model import Model


def check_analyses(model: Model) -> None:
    """Refuse an analysis that the model asks for and cannot have, without solving anything."""
    load_rows(model.kind)
    for name in model.settings.analyses:
        row(model, name)


def solve(model: Model) -> dict[str, Json]:
    """The keys `results`, `notes` and `layout` of the model's record."""
    load_rows(model.kind)
    results: dict[str, Json] = {}
    forms: dict[str, Json] = {}
    notes = list(model.notes)
    with node_limit(model.settings.node_limit):
        layout: dict[str, Json] = {"forms": forms}
        if along := axis(model):
            results[along.key], layout["axis"] = plain(along.points), [along.key, along.name]
        for name in model.settings.analyses or defaults(model):
            with _located(place=name):
                result = row(model, name)(model)
            results[name], forms[name] = result.value, result.form()
            notes += result.notes()
        layout["assumptions"] = assumptions(model)
        if given := data(model):
            layout["data"] = [given.value, given.form()]
    return {"results": results, "notes": list(dict.fromkeys(notes)), "layout": layout}

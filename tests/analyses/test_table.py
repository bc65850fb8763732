from dataclasses import dataclass
from typing import ClassVar

import jaxrel as jr
from jaxrel.analyses._results import Number, restored
from jaxrel.analyses._table import analysis, defaults, refuse
from jaxrel.models._model import Model


@dataclass(frozen=True, kw_only=True)
class Parent(Model):
    kind: ClassVar[str] = "toy"
    copula: object = None


class Child(Parent):
    pass


class Strict(Child):
    pass


analysis(Parent, "one")(lambda model: Number(1, note="Rough."))
analysis(Parent, "two", dependence="honoured")(lambda model: Number(2))
analysis(Parent, "three")(lambda model: Number(3))
analysis(Child, "two")(lambda model: Number(-2))
refuse(Child, "is not for children", "three")
refuse(Strict, "is not allowed", but=["two"])
defaults.register(Parent, lambda model: ["one", "two"])


def test_a_class_inherits_overrides_and_refuses_rows():
    assert jr.run(Parent()).results == {"one": 1, "two": 2}
    assert jr.run(Child()).results == {"one": 1, "two": -2}
    assert jr.run(Child(), analyses=["three"]).error == "three: is not for children"
    assert jr.run(Strict(), analyses=["two"]).results == {"two": -2}
    assert jr.run(Strict(), analyses=["one"]).error == "one: is not allowed"
    assert "did you mean 'two'" in jr.run(Strict(), analyses=["twoo"]).error


def test_a_new_row_refuses_dependence_by_default():
    assert jr.run(Parent(copula="any"), analyses=["two"]).results == {"two": 2}
    assert "`dependence`; use two," in jr.run(Parent(copula="any"), analyses=["one"]).error


def test_a_record_has_the_notes_of_the_model_and_of_its_results():
    assert jr.run(Parent(notes=("Read as hours.",))).notes == ["Read as hours.", "Rough."]


def test_a_model_runs_as_its_file_does_and_is_left_as_it_was(configs):
    path = configs / "systems" / "cooling.toml"
    model, keys = jr.load(path), {"analyses": ["shapley", "uncertainty"], "trials": 7, "seed": 3}
    before = model.settings
    record = jr.run(model, **keys)
    assert (record.results, record.seed) == (jr.run(path, **keys).results, 3)
    assert model.settings == before
    assert jr.run(model, trials=0).error.startswith("trials")


def test_a_result_is_restored_from_its_value_and_form(run_model):
    record = run_model(kind="contest", structure={"formula": "a & b"}, periods=1)
    form, value = record.layout["forms"]["equilibrium"], record.results["equilibrium"]
    result = restored(value, form)
    assert result.form() == form
    assert result.parts["attack"].value == value["attack"]

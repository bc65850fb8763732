"""Records that an earlier release saved state no types, and still have to show."""

from dataclasses import replace

import pytest

import jaxrel as jr
from jaxrel.output import _csv, _table
from jaxrel.output._record import findings
from jaxrel.output._report._figures import figures

CASES = [
    ("comparison/spare", {}),
    ("games/park_example_3_3", {}),
    ("levels/two_trains", {}),
    ("levels/proportion", {"analyses": ["level_distribution", "signature"]}),
    ("multistate/pipeline", {"grid": 0.5}),
    ("redundancy/hot_standby", {}),
    ("systems/cooling_scenarios", {"analyses": ["unreliability", "ranked_cuts", "raw"]}),
    ("systems/cooling", {"analyses": ["uncertainty", "joint_importance"], "time": [1, 2]}),
]


@pytest.mark.parametrize(("name", "keys"), CASES)
def test_a_record_without_its_layout_gives_the_same_csv(configs, name, keys):
    record = jr.run(configs / f"{name}.toml", **keys)
    assert record.error is None
    old, new = findings(replace(record, layout={}, notes=[])), findings(record)
    assert _csv.to_rows(old) == _csv.to_rows(new)
    assert all(analysis in _table.to_text(old) for analysis in old.results)
    assert all(figure.startswith("<figure>") for figure in figures(old))

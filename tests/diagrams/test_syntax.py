import pytest

from jaxrel import ModelError
from jaxrel.diagrams._syntax import Grammar, parse

GRAMMAR = Grammar("+*", "~", ["min"])


@pytest.mark.parametrize(
    ("text", "postfix"),
    [
        ("a + b * c + d", "a b c *2 d +3"),
        ("(a + b) + ~~c * 1.5e3", "a b +2 c ~1 ~1 1.5e3 *2 +2"),
        ("min (a + b, (c), 2)", "a b +2 c 2 min3"),
        ("'pump A' * 2nd-stage.x\n* Kühler", "pump A 2nd-stage.x Kühler *3"),
    ],
)
def test_postfix(text, postfix):
    assert " ".join(f"{s.text}{s.arity or ''}" for s in parse(text, GRAMMAR)) == postfix


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "found the end"),
        ("a b", "character 3: expected an operator"),
        ("a + (b", "character 5: this bracket is never closed"),
        ("a)", r"found '\)'"),
        ("(a, b)", "found ','"),
        ("mni(a)", "did you mean 'min'"),
        ("min()", "expected a name"),
    ],
)
def test_errors_give_the_place(text, words):
    with pytest.raises(ModelError, match=words):
        parse(text, GRAMMAR)


def test_depth_needs_no_recursion():
    assert len(parse("(a + " * 5000 + "b" + ")" * 5000, GRAMMAR)) == 10001


@pytest.mark.parametrize("name", ["pompe_q\u0301", "\u092a\u0902\u092a", "\u6cf5"])
def test_names_in_other_scripts(name):
    assert [step.text for step in parse(f"{name} + b", GRAMMAR)] == [name, "b", "+"]

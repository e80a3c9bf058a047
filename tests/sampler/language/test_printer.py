import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sampler.language import parse_expression, unparse
from sampler.language.syntax import Call, Number, Position, Variable

HERE = st.just(Position(1, 1))
BINARY = [
    "+",
    "-",
    "*",
    "/",
    "^",
    ":",
    "%*%",
    "%%",
    "%/%",
    "<",
    "<=",
    ">",
    ">=",
    "==",
    "!=",
    "&&",
    "||",
    "pow",
]


def compounds(inner):
    return st.one_of(
        st.builds(Call, st.sampled_from(BINARY), st.tuples(inner, inner), position=HERE),
        st.builds(Call, st.sampled_from(["-", "!", "exp"]), st.tuples(inner), position=HERE),
        st.builds(Variable, st.just("a"), st.tuples(inner | st.none(), inner | st.none()), position=HERE),
    )


LEAVES = st.builds(Number, st.floats(0, 1e300), position=HERE) | st.builds(
    Variable, st.sampled_from(["x", "T", "a.b"]), position=HERE
)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.recursive(LEAVES, compounds, max_leaves=8))
def test_text_parses_back_to_the_same_tree(tree):
    assert parse_expression(unparse(tree)) == tree


@pytest.mark.parametrize(
    "text", ["b[1:3, ]", "a - (b - c)", "(-a)^2", "-a^2", "1:(n - 1)", "dnorm(0, 1e-06)"]
)
def test_only_needed_parentheses_are_written(text):
    assert unparse(parse_expression(f"(({text}))")) == text

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.traces.selection import select
from sampler.errors import SettingsError
from tests.support.traces import LAYOUT, NAMES


@pytest.mark.parametrize(
    ("selectors", "names"),
    [
        ([], NAMES),
        (["S", "mu"], ["S[1,1]", "S[1,2]", "S[2,3]", "mu"]),
        (["beta.x[2:3], S[2, 3],mu"], ["beta.x[2]", "beta.x[3]", "S[2,3]", "mu"]),
        (["S[1,]"], ["S[1,1]", "S[1,2]"]),
        (["S[,2:3]", "S[1,2]"], ["S[1,2]", "S[2,3]"]),
        (["beta.x[3]", "beta.x[]"], NAMES[1:4]),
        (["mu[1]"], ["mu"]),
    ],
)
def test_names_choose_their_rows_once(selectors, names):
    selection = select(LAYOUT, selectors)
    assert selection.layout.scalar_names == names
    assert [NAMES[row] for row in selection.rows] == names


def test_whole_variables_keep_their_shape_and_elements_stand_alone():
    variables = select(LAYOUT, ["S", "beta.x[2]"]).layout.variables
    assert [(variable.name, variable.shape) for variable in variables] == [("S", (2, 3)), ("beta.x[2]", ())]


@pytest.mark.parametrize(
    ("selector", "message"),
    [
        ("beta", "Did you mean beta.x"),
        ("zzz", "The job stores mu, beta.x, S"),
        ("beta.x[0]", r"not within beta.x\[1:3\]"),
        ("beta.x[3:2]", "not within"),
        ("S[2]", r"number of indices for S\[1:2,1:3\]"),
        ("S[2,1]", "not stored"),
        ("S[i,1]", "'i' is not an index"),
        ("S[1", "does not name a variable"),
        ("", "does not name a variable"),
    ],
)
def test_mistakes_are_explained(selector, message):
    with pytest.raises(SettingsError, match=message):
        select(LAYOUT, [selector])


@settings(derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from(["S", "mu", "[", "]", ",", ":", "1", "2", "9" * 30, " ", "-", "²"])).map("".join)
)
def test_any_text_gives_a_selection_or_our_error(text):
    with contextlib.suppress(SettingsError):
        selection = select(LAYOUT, [text])
        assert [NAMES[row] for row in selection.rows] == selection.layout.scalar_names

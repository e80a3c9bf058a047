"""Posteriors against JAGS's. Only JAGS is given initial values."""

import pytest

from tests.support import ecology_models, general_models
from tests.support.comparison import discrepancies

CASES = {**ecology_models.CASES, **general_models.CASES}
# About 500 ratios in all, each close to Student's t with 15 to 30 degrees of freedom.
MOST_STANDARD_ERRORS = 6


@pytest.mark.parametrize("name", CASES)
def test_the_posterior_is_that_of_jags(name):
    found = discrepancies(CASES[name])
    assert max(found.values()) < MOST_STANDARD_ERRORS, found

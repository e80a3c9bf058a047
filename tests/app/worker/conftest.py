import pytest

from tests.support.faults import settings_lasting, undisturbed_fingerprint


@pytest.fixture(scope="session")
def undisturbed():
    """The settings of a job that lasts long enough on one thread to be hurt, and its draws' fingerprint."""
    settings = settings_lasting(2.5)
    return settings, undisturbed_fingerprint(**settings)

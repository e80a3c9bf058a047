import pytest

from tests.support.api import run_job
from tests.support.faults import fingerprint, settings_lasting


@pytest.fixture(scope="session")
def undisturbed(service):
    """The settings of a job that lasts long enough to be hurt, and the fingerprint of its draws."""
    settings = settings_lasting(service.client, 2.5)
    return settings, fingerprint(service.client, run_job(service.client, **settings))

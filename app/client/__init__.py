"""A Python client for a steptune service. Importing it loads none of the service itself."""

from app.client.client import Client
from app.client.errors import JobError, JobWarning, ServiceError
from app.client.job import Job

__all__ = ["Client", "Job", "JobError", "JobWarning", "ServiceError"]

"""Stored models, and reading the model and data of a request."""

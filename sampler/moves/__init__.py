"""Proposals, and choosing them for a model."""

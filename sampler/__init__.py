"""Tune and run Metropolis samplers."""

"""Warm-up, sampling, checkpoints and diagnostics."""

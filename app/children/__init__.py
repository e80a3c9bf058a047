"""Warm child processes, where models are checked and sampled.

There a crash or a memory cap fails one task only, and long computation never holds the service's GIL.
"""

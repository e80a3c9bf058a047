"""Fits: a table of acceptance counts in, step sizes out."""

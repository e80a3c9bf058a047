"""Syntax tree and data in, nodes and their dependencies out."""

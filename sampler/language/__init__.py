"""BUGS text to a syntax tree with positions, and back."""

from sampler.language.parser import parse, parse_expression
from sampler.language.printer import unparse

__all__ = ["parse", "parse_expression", "unparse"]

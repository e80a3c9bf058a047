"""Formulas, and the tape that records them over arrays. Knows nothing of BUGS."""

"""Designs: how many levels and attempts a trial needs."""

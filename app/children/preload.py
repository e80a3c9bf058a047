"""Imported by the process that children are forked from, so that each is born warm."""

import gc

import app.jobs.checking
import app.worker.sampling  # noqa: F401
from sampler import warm_up_compiler

warm_up_compiler()
gc.freeze()  # A collection would otherwise touch, and so copy, every page that the children share.

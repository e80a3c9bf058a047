"""Imported by the process that children are forked from, so that each is born warm."""

from app.children.zygote import for_good

with for_good():
    import app.jobs.checking
    import app.worker.sampling  # noqa: F401
    from sampler import warm_up_compiler

    warm_up_compiler()

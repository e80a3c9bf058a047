"""/v1/designs"""

from fastapi import APIRouter

from app.designs.planning import DesignRequest, plan_design
from sampler.tuning import Design

router = APIRouter(prefix="/v1/designs", tags=["designs"])


@router.post("")
def create_design(request: DesignRequest) -> Design:
    """The cheapest trial with a wanted chance of finding a good step, or the chance of a given trial.

    The chance is exact, and is the least over the range of guesses. Nothing is stored.
    """
    return plan_design(request)

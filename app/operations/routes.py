"""What a load balancer or a monitor asks."""

from typing import Literal

import sqlalchemy as sa
from fastapi import APIRouter
from pydantic import BaseModel

from app.web.dependencies import Database

router = APIRouter(tags=["operations"])


class Health(BaseModel):
    status: Literal["ok"] = "ok"


@router.get("/v1/health")
def get_health(database: Database) -> Health:
    """200 once the service can take jobs. Needs no key."""
    with database.connect() as connection:
        connection.execute(sa.select(1))
    return Health()

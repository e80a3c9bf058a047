"""Which elements of a kept draw are stored as bytes. Earlier rows have none, and stay as they are."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("subsample_draws", sa.Column("is_byte", sa.LargeBinary()))

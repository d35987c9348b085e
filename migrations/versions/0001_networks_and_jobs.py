"""The tables of networks and jobs."""

import sqlalchemy as sql
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "networks",
        sql.Column("name", sql.String, primary_key=True),
        sql.Column("folder", sql.String, nullable=False),
        sql.Column("fingerprint", sql.String, nullable=False),
        sql.Column("stamps", sql.JSON, nullable=False),
        sql.Column("description", sql.JSON, nullable=False),
    )
    op.create_table(
        "jobs",
        sql.Column("number", sql.Integer, primary_key=True),
        sql.Column("id", sql.String, nullable=False, unique=True),
        sql.Column("kind", sql.String, nullable=False),
        sql.Column("request", sql.JSON, nullable=False),
        sql.Column("state", sql.String, nullable=False, index=True),
        sql.Column("progress", sql.Float, nullable=False),
        sql.Column("networks", sql.JSON, nullable=False),
        sql.Column("warnings", sql.JSON, nullable=False),
        sql.Column("error", sql.JSON),
        sql.Column("attempts", sql.Integer, nullable=False),
        sql.Column("created", sql.String, nullable=False),
        sql.Column("finished", sql.String),
    )

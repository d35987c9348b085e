"""Alembic migrations of the catalogue. A store runs those that are due when it is opened."""

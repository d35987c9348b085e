"""Alembic's entry point. The catalogue passes in a connection whose transaction it commits."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], render_as_batch=True)
with context.begin_transaction():
    context.run_migrations()

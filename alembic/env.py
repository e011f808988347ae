"""Runs migrations on the connection that `app.db.migrate` hands over, inside its transaction."""

from alembic import context

from app.db.schema import UtcTime, all_tables

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=all_tables(),
    # A migration must not depend on application code, which moves on.
    render_item=lambda _kind, item, _context: isinstance(item, UtcTime) and "sa.DateTime(timezone=True)",
    render_as_batch=True,
    transactional_ddl=True,
)
context.run_migrations()

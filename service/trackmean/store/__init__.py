"""The only state of the service: SQLAlchemy Core tables under Alembic migrations."""

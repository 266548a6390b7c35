"""SQLAlchemy tables and transactions, for SQLite and PostgreSQL."""

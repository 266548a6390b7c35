"""What people and programs write and read: bodies, numbers, tables and study files. Nothing here knows HTTP."""

"""What each operation does to a study."""

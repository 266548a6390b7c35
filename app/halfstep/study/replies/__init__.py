"""What a study says of itself. Nothing here changes it."""

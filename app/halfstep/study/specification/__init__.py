"""What a user may say of a study and ask of it, and what each kind of study can honour."""

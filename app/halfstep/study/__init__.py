"""The rules of a study, shared by the server and the in-process optimizer."""

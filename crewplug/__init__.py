"""Crew schedule repair. `api`, `engine` and `testing` are public; every other module is private."""

"""Crew schedule repair. `crewplug.api` and `crewplug.engine` are public; every other module is private."""

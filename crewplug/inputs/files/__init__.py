"""Private: files as people save them. Adapters import the public names from `crewplug.api`."""

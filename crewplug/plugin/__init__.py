"""Private: finding and loading plugins. Plugins import the public names from `crewplug.api`."""

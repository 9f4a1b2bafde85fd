"""Private: settings from flags, variables and `crewplug.toml`."""

"""Private: plain data and the plan checker. Import the public names from `crewplug.api`."""

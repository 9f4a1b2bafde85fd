"""Private: files as users save them, and the changes that they report or that crewplug works out."""

"""Copied as text by `crewplug new-plugin`. They are modules here so that the linters see them."""

"""The names of the files that crewplug itself puts beside a schedule."""

CONFIG = "crewplug.toml"
SUMMARY = "summary.json"
MANIFEST = ".crewplug-files"  # what the last run wrote, and so what the next may replace

"""Private: the built-in file formats. Each has its reader and writer together."""

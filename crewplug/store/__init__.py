"""Private: the DuckDB store. Its file format is documented and versioned; this code is not an API."""

"""Private: the built-in file formats. They are plugins like any other, and use only `crewplug.api`.

Each format has a folder. Its `__init__.py` registers an adapter, which reads, and often an exporter, which
writes. Start at the folder's `reader.py` or `writer.py`. `tables`, `parquet` and `excel` are crewplug's own
tables, and `common/` holds what several formats share.

The formats use planners' words. A run is a driver's duty, a block is a vehicle's day, and a piece is a spell
of driving on one block. A trip has calls, and is cut into tasks wherever a driver joins or leaves it.
"""

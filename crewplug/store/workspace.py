"""Connecting to DuckDB, and what reading and writing the store share."""

from importlib.resources import files

import duckdb
import pyarrow as pa


def connect() -> duckdb.DuckDBPyConnection:
    """An empty database in memory. It never goes to the network for an extension, nor draws on stdout."""
    db = duckdb.connect(config={"autoinstall_known_extensions": False, "autoload_known_extensions": False})
    return db.execute("SET enable_progress_bar = false")


def sql_file(name: str) -> str:
    return files("crewplug.store").joinpath(name).read_text(encoding="utf-8")


def numbered(table: pa.Table) -> pa.Table:
    """SQL keeps no order, and the order of rows breaks ties between tasks and between changes."""
    return table.append_column("seq", pa.array(range(len(table)), pa.int64()))

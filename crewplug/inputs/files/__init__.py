"""Private: reading tables as people save them. Adapters import the public names from `crewplug.api`.

A table is read in three steps:

1. `opened` finds it by name, in a folder or a zip (`folders`). `in_memory` does so for a caller's tables.
2. It becomes a `Grid` of raw cells. `grid` and `text` do that for CSV, `workbook` for Excel, `parquet` for
   Parquet, and `frames` for tables in memory. The last two share `arrow`.
3. `cells` matches the grid's header to the expected columns, and `values` reads each cell. Times that come
   with a date, or as a spreadsheet's number of days, go through `dates` and `serials` first.

Once an adapter has returned a schedule, `side_tables` adds the tables that lie beside its files, and
`midnight` moves night work past 24:00. `usage` records what was read, so that `unused` can warn of the rest.

`source` is the adapters' view of an opened input, `outputs` recognises an earlier run's output, `limits`
refuses oversized files, and `writing` writes a table so that it reads back the same.
"""

"""`crewplug plugins`."""


def plugins() -> None:
    """List the installed adapters, solvers, cost models, exporters and back ends."""
    from crewplug.plugin.manager import HOOKS, Plugins

    installed = Plugins.installed()
    rows = []
    for entry in sorted(
        installed.entries, key=lambda e: ([k.kind for k in HOOKS].index(e.record.kind), e.record.name)
    ):
        record, trouble = entry.record, installed.trouble(entry)
        rows.append(
            (record.kind, record.name, entry.origin, f"unusable: {trouble}" if trouble else record.summary)
        )
    rows += [("failed", failure.name, failure.origin, failure.error) for failure in installed.failures]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())

"""Limits on input, far above a national railway's week. They stop a file before it fills memory."""

import zipfile

from crewplug.model.errors import Fault, InputError

FILE_BYTES = 1_000_000_000
ROWS = 10_000_000
LINE_CHARACTERS = 100_000
COLUMNS = 2_000
SHEET_CELLS = 50_000_000
ZIP_FILES = 20_000
ZIP_BYTES = 4_000_000_000
ZIP_RATIO = 250  # timetables shrink to a twentieth
_HARMLESS_BYTES = 10_000_000


def require_within(count: int, limit: int, what: str, file: str, row: int | None = None) -> None:
    if count > limit:
        raise InputError(Fault(f"has {count:,} {what}; the limit is {limit:,}", file, row))


def check_zip(archive: zipfile.ZipFile, file: str) -> None:
    """Check a zip by its stated sizes. They can be trusted, since `zipfile` unpacks no more than that."""
    members = archive.infolist()
    require_within(len(members), ZIP_FILES, "files", file)
    unpacked, packed = (
        sum(getattr(member, size) for member in members) for size in ("file_size", "compress_size")
    )
    require_within(unpacked, ZIP_BYTES, "bytes once unpacked", file)
    if unpacked > _HARMLESS_BYTES:
        require_within(unpacked // max(1, packed), ZIP_RATIO, "times its size once unpacked", file)


def check_text(text: str, file: str) -> None:
    require_within(text.count("\n"), ROWS, "rows", file)
    start = 0
    while start + LINE_CHARACTERS < len(text):
        if (end := text.rfind("\n", start, start + LINE_CHARACTERS + 1)) < 0:
            length = (text.find("\n", start) + 1 or len(text) + 1) - 1 - start
            require_within(
                length, LINE_CHARACTERS, "characters in one line", file, text.count("\n", 0, start) + 1
            )
        start = end + 1

"""Decoding bytes as text, and escaping text that a spreadsheet would run as a formula."""

import codecs
import re
from collections.abc import Iterable

from crewplug.model.errors import Fault, InputError
from crewplug.model.log import log

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS = "cp1252"
_ADVICE = "save the file as UTF-8 or set `encoding`"
# Western words seldom hold four accented letters in a row. Cyrillic, Greek and Asian ones mostly do.
_OTHER_SCRIPT = re.compile(rb"([\x80-\xff])(?!\1{3})[\x80-\xff]{3}")
_FORMULA = re.compile(r"'*(?:[=@]|[-+](?!\d*\.?\d*$))")


def guarded(text: str) -> str:
    """Put an apostrophe before a text that a spreadsheet would otherwise run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def guarded_row(cells: Iterable[object]) -> list[object]:
    return [guarded(cell) if isinstance(cell, str) else cell for cell in cells]


def unguarded(text: str) -> str:
    """Remove the apostrophe that `guarded` adds."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def decode(data: bytes, file: str, code_page: str | None = None, advice: str = _ADVICE) -> str:
    """Read Unicode wherever the bytes are Unicode, and else `code_page`. Lines end in a line feed."""
    encoding = _marked_encoding(data)
    if encoding is None:
        try:
            data.decode(encoding := "utf-8")
        except UnicodeDecodeError:
            encoding = code_page or _unnamed_code_page(data, file, advice)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        message = f"expected {encoding} text; {advice}"
        raise InputError(Fault(message, file, data.count(b"\n", 0, error.start) + 1)) from None
    if "\0" in text:
        raise InputError(Fault("expected text, found binary data", file))
    # Old Windows tools close a file with Ctrl-Z, and some double the carriage return.
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unnamed_code_page(data: bytes, file: str, advice: str) -> str:
    """Guess the encoding of a file that is not UTF-8: Windows-1252, unless that would garble it."""
    as_utf8 = data.decode("utf-8", "replace")
    broken = as_utf8.count("\ufffd")
    if sum(letter > "\x7f" for letter in as_utf8) > 2 * broken:
        return "utf-8"  # with stray bytes, which the decoder will point to
    if found := _OTHER_SCRIPT.search(data):
        message = f"is neither Unicode nor Western text; {advice}"
        raise InputError(Fault(message, file, data.count(b"\n", 0, found.start()) + 1))
    log.warning(f"not UTF-8, so read as {_WINDOWS}; if that is wrong, {advice}", file=file)
    return _WINDOWS


def _marked_encoding(data: bytes) -> str | None:
    """The Unicode encoding that the first bytes show, if they show one."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark shows in the zero half of each Latin letter.
    head = data[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return encoding
    return None

"""Bytes to text and text to numbers, however an editor or a spreadsheet spelled them."""

import codecs
import logging
import math
import re
import unicodedata
from pathlib import Path

from geneo import limits
from geneo.errors import GeneoError, excerpt

log = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
# No-break spaces, the typographic minus, zero-width characters and DOS's end-of-file mark.
_TYPOGRAPHY = {0xA0: " ", 0x202F: " ", 0x2212: "-", 0x200B: "", 0xFEFF: "", 0x1A: ""}
_DECIMAL = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def unreadable(path: Path | str, error: OSError) -> GeneoError:
    """The message for a file that the system would not open."""
    if isinstance(error, FileNotFoundError):
        return GeneoError(f"{path}: no such file; check the path")
    return GeneoError(f"{path}: cannot be read ({error.strerror}); check the path and its permissions")


def read_text(path: Path, limit: int = limits.TEXT_BYTES) -> str:
    """A text file's content, with plain line ends."""
    try:
        with open(path, "rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise unreadable(path, error) from None
    text = _decode(data, path) if len(data) <= limit else None
    if text is None:
        cause = f"is larger than the limit of {limit >> 20} MB for text" if len(data) > limit else "is not a text file"
        raise GeneoError(f"{path}: {cause}; check that it is the right file and that the arguments are in order")
    return unicodedata.normalize("NFC", re.sub(r"\r+\n|\r", "\n", text).translate(_TYPOGRAPHY))


def _decode(data: bytes, path: Path) -> str | None:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:200]
    if encoding == "utf-8" and head[0::2].count(0) + head[1::2].count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[0::2].count(0) else "utf-16-be"
    try:
        text, guessed = data.decode(encoding), False
    except UnicodeDecodeError:
        if encoding != "utf-8":
            return None
        text, guessed = data.decode("cp1252", errors="replace"), True
    text = text.rstrip("\0")  # old MTL files are padded
    if re.search(r"[\x00-\x08\x0e-\x19]", text):
        return None
    if guessed:
        log.warning("%s is not UTF-8 and was read as Windows-1252; if names look wrong, save it as UTF-8", path)
    return text


def number(text: str) -> float:
    """A finite number, written with a decimal point or a decimal comma."""
    word = text.strip()
    if _GROUPED.fullmatch(word):
        raise GeneoError(f"'{word}' is ambiguous; write {word.replace(',', '')} or {word.replace(',', '.')}")
    if not _DECIMAL.fullmatch(word) or not math.isfinite(value := float(word.replace(",", "."))):
        raise GeneoError(f"'{excerpt(word)}' is not a finite number; write it like 0.25 or 1e-3")
    return value


def integer(text: str) -> int:
    """A whole number; 3.0 and 1e3 are whole."""
    if re.fullmatch(r"\s*[+-]?\d{1,30}\s*", text):
        return int(text)
    if re.fullmatch(r"\s*[1-9]\d{0,2}\.\d{3}\s*", text):
        raise GeneoError(f"'{text.strip()}' is ambiguous; write a whole number without a separator")
    value = number(text)
    if not value.is_integer():
        raise GeneoError(f"'{text.strip()}' is not a whole number; leave out the fraction")
    return int(value)


def truth(text: str) -> bool:
    if text.strip().lower() not in _TRUTH:
        raise GeneoError(f"'{excerpt(text)}' is neither true nor false; write one of those")
    return _TRUTH[text.strip().lower()]


def spell(value: float) -> str:
    """The shortest text that reads back as exactly `value`."""
    return repr(float(value) + 0.0).removesuffix(".0")


def rounded(value: float, digits: int) -> float:
    """`value` to so many significant digits."""
    return float(f"{value:.{digits}g}")

"""Small text files, as people's editors save them."""

import codecs
import re
from pathlib import Path

from tunerd.errors import InputError

MAX_BYTES = 64 * 1024

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    if raw[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if raw[:1] == b"\0" else "utf-8"


def read_text(path: Path, *, max_bytes: int = MAX_BYTES, fallback: str | None = None) -> str:
    """The file's text with Unix line ends. `fallback` is the encoding to try after Unicode."""
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path and its permissions.") from None
    if len(raw) > max_bytes:
        raise InputError(
            f"{path}: over the limit of {max_bytes // 1024} KiB. Is it the right file?"
        )
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError as error:
        if fallback is None:
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path}, line {line}: this is not UTF-8 or UTF-16 text. Save the file as UTF-8."
            ) from None
        text = raw.decode(fallback)
    # DOS editors end a file with Ctrl-Z.
    return re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))

"""Text files as people save them."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode_text(raw: bytes) -> str:
    """Read UTF-8, UTF-16 or UTF-32 with any line ends. A legacy code page is refused, not guessed."""
    encoding = _encoding_of(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is not valid Unicode text; save the file as UTF-8") from None
    return _tidy(text)


def decode_legacy_text(raw: bytes, code_page: str | None = None) -> str:
    """As decode_text, but what is not Unicode is read in `code_page`, or else as Windows-1252.

    Only for files whose meaning lies in digits and ASCII words, where a wrong guess garbles just a name.
    """
    try:
        return decode_text(raw)
    except ValueError:
        if _encoding_of(raw) != "utf-8" or b"\0" in raw:
            raise
    raw = raw.removeprefix(codecs.BOM_UTF8)
    try:
        return _tidy(raw.decode(code_page or "cp1252", "replace"))
    except LookupError:
        return _tidy(raw.decode("cp1252", "replace"))


def _tidy(text: str) -> str:
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _encoding_of(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Our formats all open with an ASCII character, which gives unmarked UTF-16 away.
    if raw[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if raw[:1] == b"\0" else "utf-8"

"""Bytes to text: the one place that knows about encodings."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def unicode_encoding(head: bytes) -> str:
    """By the byte-order mark, or by the zero bytes that ASCII has in UTF-16."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    match [byte == 0 for byte in head[:4]]:
        case [False, True, False, True]:
            return "utf-16-le"
        case [True, False, True, False]:
            return "utf-16-be"
    return "utf-8-sig"


def stream_decoder(head: bytes) -> codecs.IncrementalDecoder:
    """A byte that is not UTF-8 becomes a lone surrogate, so it spoils its own record only."""
    encoding = unicode_encoding(head)
    errors = "surrogateescape" if encoding == "utf-8-sig" else "surrogatepass"
    return codecs.getincrementaldecoder(encoding)(errors)


def decode_whole(data: bytes) -> str:
    """The text of a small file. Raises ValueError, naming the line, rather than guess a code page."""
    encoding = unicode_encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise ValueError(
            f"line {line} is not UTF-8 (byte 0x{error.object[error.start]:02X}). "
            'Save the file as UTF-8; in a spreadsheet, as "CSV UTF-8".'
        ) from None

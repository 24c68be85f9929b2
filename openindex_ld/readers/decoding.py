"""Decodes a file's bytes to text. This is the one place that knows about encodings."""

import codecs
import re
from contextlib import suppress

from openindex_ld.errors import OpenIndexError
from openindex_ld.findings import quoted
from openindex_ld.readers import code_pages

NOT_DECODED = re.compile("[\ud800-\udfff]")
"""What stands for a byte that could not be read."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF_8 = "utf-8-sig"
# In no code page is a byte below "0" the second half of a character.
_NO_BOUNDARY = bytes(range(ord("0"), 256))
_DAMAGED_UTF_8 = re.compile("\udce2\udc80|\udced[\udca0-\udcbf][\udc80-\udcbf]")
"""A dash or quotation mark whose last byte was lost in a conversion, or half of an emoji."""
_MOST_HELD = 1 << 16


def unicode_encoding(head: bytes) -> str:
    """Detects a Unicode encoding by the byte-order mark, or by the zero bytes that ASCII has in UTF-16."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    match [byte == 0 for byte in head[:4]]:
        case [False, True, False, True]:
            return "utf-16-le"
        case [True, False, True, False]:
            return "utf-16-be"
    return _UTF_8


def checked_encoding(name: str | None) -> str | None:
    if name is not None:
        try:
            b"a\0\0\0".decode(name, "replace")
        except (LookupError, ValueError):
            raise OpenIndexError(f"There is no encoding {name!r}. Give one such as windows-1250 or cp932.") from None
    return name


class Decoder:
    """Decodes one file: Unicode as Unicode, and the rest in the `named` code page or else the likeliest.

    A byte that cannot be read becomes a lone surrogate, so it spoils its own record only.
    """

    def __init__(self, named: str | None = None) -> None:
        self.guess: str | None = None
        self.remark: tuple[int, str] | None = None
        """The first line that is not UTF-8, and what to tell the user of it."""
        self._page = named
        self._whole: codecs.IncrementalDecoder | None = None
        self._held = b""
        self._lines = 0
        self._has_begun = self._is_utf8 = False

    @property
    def note(self) -> str | None:
        """The note on the encoding, for a file that is no input of a load, and so has no `--encoding`."""
        return self.guess and f"it is not UTF-8, and was read as {self.guess}. If that is wrong, save it as UTF-8."

    def decode(self, chunk: bytes, final: bool = False) -> str:
        if not self._has_begun:
            self._begin(chunk)
        if self._whole:
            return self._whole.decode(chunk, final)
        data = self._held + chunk
        if final:
            end = len(data)
        else:
            end = len(data.rstrip(_NO_BOUNDARY))
            if len(data) - end > _MOST_HELD:  # Then at least not within a character of UTF-8.
                end = next((at for at in range(len(data) - 1, len(data) - 5, -1) if data[at] >> 6 != 2), len(data))
        data, self._held = data[:end], data[end:]
        text = self._text(data)
        self._lines += 0 if self.remark else data.count(b"\n")
        return text

    def _begin(self, head: bytes) -> None:
        self._has_begun, encoding = True, unicode_encoding(head)
        named = codecs.lookup(self._page).name if self._page else ""
        if encoding != _UTF_8:
            self._whole = codecs.getincrementaldecoder(encoding)("surrogatepass")
        elif head.startswith(codecs.BOM_UTF8) or named.startswith("utf-8"):
            self._whole = codecs.getincrementaldecoder(_UTF_8)("surrogateescape")
        elif named and (named.startswith("iso2022") or b"a,".decode(named, "replace") != "a,"):
            self._whole = codecs.getincrementaldecoder(named)()

    def _text(self, data: bytes) -> str:
        with suppress(UnicodeError):
            text = data.decode()
            if not (self._page and code_pages.is_multibyte(self._page) and self.guess):
                self._is_utf8 |= len(text) < len(data)
                return text
        if self._page is None:
            text = data.decode(errors="surrogateescape")
            if self._is_utf8 or self.remark or _sound_over_stray(text) >= 0 or not self._choose(data, text):
                self._is_utf8 = self.remark is None
                return text
        page = self._page or ""
        if code_pages.is_multibyte(page):
            return data.decode(page, "surrogateescape")
        return "".join([_line(line, page) for line in data.splitlines(keepends=True)])

    def _choose(self, data: bytes, text: str) -> bool:
        at = NOT_DECODED.search(text).start()  # type: ignore[union-attr]
        line = self._lines + (text.count("\n", 0, at) or text.count("\r", 0, at)) + 1
        readings = code_pages.readings(b"".join(each for each in data.splitlines(keepends=True) if _is_legacy(each)))
        if len(readings) == 1:
            self._page = self.guess = readings[0][0]
            told = f"It was read as {self.guess}, which gives {quoted(readings[0][1])}. If that is wrong, name its"
        else:
            choices = "; ".join(f"{page} gives {quoted(words)}" for page, words in readings)
            told = f"Its code page is in doubt: {choices}. Name its"
        self.remark = line, f"The file is not UTF-8. {told} --encoding, or save it as UTF-8."
        return self.guess is not None


def _is_legacy(line: bytes) -> bool:
    return not line.isascii() and bool(NOT_DECODED.search(line.decode(errors="surrogateescape")))


def _line(line: bytes, page: str) -> str:
    """Files that were joined or edited may have UTF-8 beside a code page."""
    text, as_utf8 = line.decode(page, "surrogateescape"), line.decode(errors="surrogateescape")
    if len(as_utf8) == len(line) or _sound_over_stray(as_utf8) < 0 or not code_pages.odd_words(text, page):
        return text
    return NOT_DECODED.sub(lambda byte: bytes([ord(byte.group()) & 0xFF]).decode(page, "surrogateescape"), as_utf8)


def _sound_over_stray(text: str) -> int:
    """How many more characters past ASCII were UTF-8 than not. A code page gives a few that are, by chance."""
    strays = len(NOT_DECODED.findall(_DAMAGED_UTF_8.sub("", text)))
    return len(text) - len(text.encode("ascii", "ignore")) - 2 * strays


def explain_undecoded(text: str, at: int) -> str:
    before = text[max(0, at - 20) : at].strip()
    return f"A byte after {quoted(before)} is not UTF-8. Save the file as UTF-8, or name its --encoding."


def decode_whole(data: bytes, named: str | None = None) -> tuple[str, str | None]:
    """The text of a small file, and a note if its code page was guessed. Raises ValueError, naming the line."""
    decoder = Decoder(named)
    try:
        text = decoder.decode(data, final=True)
    except UnicodeError:
        raise ValueError("the text is damaged. Save the file again as UTF-8.") from None
    if found := NOT_DECODED.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise ValueError(
            f"line {line} is not UTF-8 (byte 0x{ord(found.group()) & 0xFF:02X}). "
            'Save the file as UTF-8; in a spreadsheet, as "CSV UTF-8".'
        )
    return text, decoder.note

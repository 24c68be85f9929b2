"""Reads a stream of text through a sliding window, keeping track of the line and column."""

import re
from collections.abc import Callable

from openindex_ld.readers.decoding import Decoder
from openindex_ld.readers.streams import READ_ERRORS, Stream, explain_read_error

_CHUNK = 1 << 18
_LOOK_BACK = 1 << 10
_SPACE = re.compile(r"[ \t\r\n\ufeff]*")
"""With the byte-order mark, which files joined by `cat` have in the middle."""


class Window:
    def __init__(self, stream: Stream, decoder: Decoder) -> None:
        self._stream = stream
        self._decoder = decoder
        self.text = ""
        self.pos = 0
        self.ended = False
        self.has_start = True
        """Whether `text` still begins where the file does."""
        self.failure: str | None = None
        self.eol = "\n"
        self._line = 1
        self._line_start = 0
        self._counted = 0
        self.more()
        if "\r" in self.text and "\n" not in self.text.rstrip("\n"):
            self.eol = "\r"

    @property
    def ahead(self) -> int:
        return len(self.text) - self.pos

    def more(self) -> bool:
        """Reads on, and forgets what lies well before `pos`. Positions in `text` shift."""
        if self.ended:
            return False
        self.place()
        if (cut := self.pos - _LOOK_BACK) > 0:
            self.text = self.text[cut:]
            self.has_start = False
            self.pos -= cut
            self._counted -= cut
            self._line_start -= cut
        pieces, wanted = [self.text], max(_CHUNK, self.ahead)
        try:
            while wanted > 0 and not self.ended:
                chunk = self._stream.read1(max(wanted, 4))
                self.ended = not chunk
                pieces.append(self._decoder.decode(chunk, self.ended))
                wanted -= len(chunk)
        except READ_ERRORS as error:
            self.failure, self.ended = explain_read_error(error), True
        self.text = "".join(pieces)
        return True

    def place(self) -> tuple[int, int]:
        """Line and column of `pos`, which never moves back."""
        if breaks := self.text.count(self.eol, self._counted, self.pos):
            self._line += breaks
            self._line_start = self.text.rindex(self.eol, self._counted, self.pos) + 1
        self._counted = self.pos
        return self._line, self.pos - self._line_start + 1

    def indent(self) -> str | None:
        """The white space before `pos`, if nothing else is before it on its line."""
        self.place()
        before = self.text[self._line_start : self.pos]
        return before if self._line_start >= 0 and not before.strip(" \t") else None

    def next_character(self) -> str:
        """Moves to the next character that is not white space, and returns it; "" at the end."""
        while True:
            self.pos = _SPACE.match(self.text, self.pos).end()  # type: ignore[union-attr]
            if self.ahead > _LOOK_BACK or not self.more():
                return self.text[self.pos : self.pos + 1]

    def skip_lines(self, is_known: Callable[[str], bool]) -> bool:
        """Moves past each whole line ahead that is known. False if the first is not."""
        text, start = self.text, self.pos
        while (end := text.find(self.eol, self.pos)) > 0 and is_known(text[self.pos : end].removesuffix("\r")):
            self.pos = end + 1
        return self.pos > start

    def skip_to(self, mark: str) -> bool:
        """Moves to the next `mark`, or to the end."""
        while (found := self.text.find(mark, self.pos)) < 0:
            self.pos = max(self.pos, len(self.text) - len(mark))
            if not self.more():
                self.pos = len(self.text)
                return False
        self.pos = found
        return True

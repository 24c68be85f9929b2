"""Explains what a JSON syntax error usually means, and how to mend it."""

from json import JSONDecodeError


def explain(error: JSONDecodeError) -> tuple[int, str]:
    """The offset to point at, and the cause with its remedy."""
    text, at = error.doc, error.pos
    here, before = text[at : at + 1], text[max(0, at - 200) : at].rstrip()
    if "trailing comma" in error.msg:  # Python 3.13 and later say so themselves.
        return at, "a comma is followed by nothing. Remove the trailing comma."
    if here in ("}", "]") and before.endswith(","):
        return text.rindex(",", 0, at), "a comma is followed by nothing. Remove the trailing comma."
    if error.msg.startswith("Unterminated") or (error.msg.startswith("Invalid control") and here in "\r\n"):
        return at, 'a string is not closed on its line. Add the missing ", or write a line break as \\n.'
    if not here:
        return at, "the record ends before it is closed. Add what is missing."
    if error.msg.startswith("Invalid control"):
        return at, f"a string holds a raw control character. Write it as \\u{ord(here):04x}."
    if error.msg.startswith("Invalid \\"):
        return at, "a backslash starts no valid escape. Write a backslash as \\\\."
    if here in "'“”‘’„":
        return at, f'{here} is not a JSON quotation mark. Use straight double quotes (").'
    if here in "/#":
        return at, "JSON has no comments. Remove this one."
    if error.msg == "Extra data":
        return at, "more follows the end of the document. Keep one object in the file."
    wanted = error.msg.removeprefix("Expecting ").removesuffix(" delimiter")
    wanted = wanted if wanted.startswith("'") else f"a {wanted}"
    return at, f"{wanted} was expected, but {here!a} is there. Check the commas, quotes and brackets."

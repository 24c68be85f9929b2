"""Guesses which legacy code page some bytes are in, by judging how the words look under each one."""

import re
import unicodedata
from contextlib import suppress

WESTERN = "windows-1252"
_LATIN = (WESTERN, "windows-1250", "windows-1254", "windows-1257", "macintosh", "cp850")
_ALPHABETIC = ("windows-1251", "koi8-r", "cp866", "windows-1253", "windows-1255", "windows-1256")
# For each East Asian page: a codec, and the lead bytes of its everyday characters in it.
_EVERYDAY = {
    "cp932": ("euc-jp", b"\xa1\xa3\xa4\xa5" + bytes(range(0xB0, 0xD0))),
    "gb18030": ("gb2312", b"\xa1\xa3\xa8" + bytes(range(0xB0, 0xD8))),
    "cp949": ("euc-kr", b"\xa1\xa3" + bytes(range(0xB0, 0xC9))),
    "big5": ("big5", b"\xa1" + bytes(range(0xA4, 0xC7))),
}
# The accented letters of one word come from one language.
_ALPHABETS = (
    *("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíñóúü", "áàâãçéêíóôõúü", "àèéìíòóùúïüç", "æøåé", "åäöéšžõü", "áðéíóúýþæö"),
    *("ąćęłńóśźż", "áäčďéěíĺľňóôŕřšťúůýž", "áéíóöőúüű", "čćđšž", "ăâîşţ", "çğıi̇öşüâî", "āčēģīķļņšūž", "ąčęėįšųūž"),
)
_WORD = re.compile(rb"[A-Za-z\x80-\xff]*+(?:(?<=[\x80-\xff])[\x30-\x7e][A-Za-z\x80-\xff]*+)*+")
_LETTERS = re.compile(r"[^\W\d_¹²³¼½¾ªºµ]+")
_WITHIN_A_WORD = "‘’´“”–—…·•×\xa0\xad"
_BESIDE_A_WORD = f"{_WITHIN_A_WORD}„«»‹›¡¿©®™°ªº²³¼½¾µ§¶†€£¥¢±÷№"
_RARE_IN_THE_WEST = set("ðþýšž")
"""Turkish and Macintosh letters, as often as not."""
_NOT_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]")
_MOST_WORDS = 2000


def readings(data: bytes) -> list[tuple[str, str]]:
    """The likeliest code page, or several if nothing tells them apart, each with a few words as it gives them."""
    words = list(dict.fromkeys(word for word in _WORD.findall(data) if not word.isascii()))[:_MOST_WORDS]
    # A few damaged bytes must not turn a file from the code page that all its other words are in.
    sound = [word for word in words if not _NOT_WESTERN.search(word)]
    if len(words) > len(sound) >= max(5, len(words) / 2):
        found = _readings(b" ".join(sound))
        if [page for page, _ in found] == [WESTERN]:
            return found
    return _readings(b" ".join(words))


def _readings(sample: bytes) -> list[tuple[str, str]]:
    texts: dict[str, str] = {}
    for page in (*_LATIN, *_ALPHABETIC, *_EVERYDAY):
        with suppress(UnicodeError):
            texts.setdefault(sample.decode(page), page)
    odd = {text: odd_words(text, page) for text, page in texts.items()}
    fewest = min(odd.values())
    likely = [(page, text) for text, page in texts.items() if odd[text] == fewest]
    if fewest * 5 > sample.count(b" ") + 1:
        likely = [(page, text) for text, page in sorted(texts.items(), key=lambda each: odd[each[0]])]
    elif likely[0][0] == WESTERN and not _RARE_IN_THE_WEST & {*likely[0][1].lower()}:
        likely = likely[:1]
    elif len(likely) > 1:
        likely = _by_language(sample, likely)
    return [(page, " ".join(text.split(" ")[:4])[:40]) for page, text in likely[:4]]


def is_multibyte(page: str) -> bool:
    return len(bytes(range(0xB0, 0xC0)).decode(page, "replace")) < 16


def odd_words(text: str, page: str = WESTERN) -> int:
    return sum(not word.isascii() and _is_odd(word, page) for word in text.split(" "))


def _is_odd(word: str, page: str) -> bool:
    if page in _EVERYDAY:
        codec, leads = _EVERYDAY[page]
        are_rare = [each.encode(codec, "replace")[0] not in leads for each in word if not each.isascii()]
        is_rare = sum(are_rare) * 4 > len(are_rare)
        return is_rare or bool(re.search(r"(?<![^\0-\x7f])[^\0-\x7f][a-z]|[a-z][^\0-\x7f](?![^\0-\x7f])", word))
    between = _LETTERS.split(word)
    for position, signs in enumerate(between):
        allowed = _WITHIN_A_WORD if 0 < position < len(between) - 1 else _BESIDE_A_WORD
        if any(not sign.isascii() and sign not in allowed and unicodedata.category(sign) != "Mn" for sign in signs):
            return True
    return any(not letters.isascii() and _is_misspelled(letters, page) for letters in _LETTERS.findall(word))


def _is_misspelled(letters: str, page: str) -> bool:
    foreign = [letter for letter in letters if not letter.isascii()]
    if page in _ALPHABETIC:
        is_mixed = any(unicodedata.name(letter, "").startswith("LATIN") for letter in letters)
        return is_mixed or letters[1:] not in (letters[1:].lower(), letters[1:] * letters.isupper())
    if any(not each.isascii() and each.isupper() for each in letters[1:]) and not letters.replace("ß", "").isupper():
        return True
    if len(foreign) == len(letters) > 1 or re.search(r"[^\0-\x7f]{4}", letters):
        return True
    return not any({*"".join(foreign).lower()} <= {*alphabet} for alphabet in _ALPHABETS)


def _by_language(sample: bytes, likely: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """The one reading whose letters are as frequent as some language's, if it clearly leads."""
    from charset_normalizer import from_bytes

    # Any Korean can be read as Chinese, but a few words of Chinese cannot be read as Korean.
    if len(sample) > 30 and (korean := [each for each in likely if each[0] == "cp949"]):
        return korean

    def coherence(page: str) -> float:
        match = from_bytes(sample, cp_isolation=[page], threshold=1.0).best()
        return match.coherence if match else 0.0

    (best, first), (second, _), *_ = sorted(((coherence(each[0]), each) for each in likely), reverse=True)
    return [first] if best - second >= 0.15 else likely

"""Converts languages, as cataloguers write them, to BCP 47 tags, and lists the country codes of ISO 3166-1."""

import re
from functools import lru_cache

from openindex_ld.text import fold

_TAG = re.compile(r"[A-Za-z]{2,3}([-_][A-Za-z0-9]{1,8})*")
_WITHDRAWN = ("iw", "in", "ji", "mo")
# Common languages: each tag, then its codes in ISO 639-2. A test holds them to langcodes.
_COMMON = """
ar ara, bg bul, ca cat, cs cze ces, cy wel cym, da dan, de ger deu, el gre ell, en eng, es spa, et est, fa per fas,
fi fin, fr fre fra, he heb, hi hin, hr hrv, hu hun, id ind, it ita, ja jpn, ko kor, la lat, lt lit, lv lav, nl dut nld,
no nor, pl pol, pt por, ro rum ron, ru rus, sk slo slk, sl slv, sr srp, sv swe, th tha, tr tur, uk ukr, vi vie,
zh chi zho
"""
COMMON_TAGS = {code: codes[0] for codes in map(str.split, _COMMON.split(",")) for code in codes}


@lru_cache(maxsize=4096)
def language_tag(text: str) -> str | None:
    """`de` for de, DE, ger, deu, German or Deutsch. None for anything that is not one language."""
    if text in COMMON_TAGS:
        return COMMON_TAGS[text]
    import langcodes  # Its tables take 60 ms to load, and many commands never need them.

    text = text.strip()
    if _TAG.fullmatch(text) and langcodes.tag_is_valid(text):
        # langcodes follows CLDR, which also replaces valid tags (tl by fil, sh by sr-Latn).
        keep = len(text) == 2 and text.lower() not in _WITHDRAWN
        return text.lower() if keep else langcodes.standardize_tag(text)
    if not 2 <= len(text) <= 60 or (text.isascii() and len(text) < 3):
        return None
    try:
        language = langcodes.find(text)
        # `find` also accepts a name followed by anything, such as "English and French".
        first_word = re.split(r"[\s,;/&+]+", text)[0]
        exact = fold(text) in (fold(language.display_name()), fold(language.autonym()))
        return language.to_tag() if exact or first_word == text else None
    except (LookupError, ValueError):
        return None


@lru_cache(maxsize=4096)
def language_name(tag: str) -> str:
    """A text that is no tag stays as it is: a user's profile may fill schema:inLanguage itself."""
    import langcodes

    try:
        return langcodes.Language.get(tag, normalize=False).display_name()
    except ValueError:
        return tag


_CODES = """
AD AE AF AG AI AL AM AO AQ AR AS AT AU AW AX AZ BA BB BD BE BF BG BH BI BJ BL BM BN BO BQ BR BS BT BV BW BY BZ CA CC
CD CF CG CH CI CK CL CM CN CO CR CU CV CW CX CY CZ DE DJ DK DM DO DZ EC EE EG EH ER ES ET FI FJ FK FM FO FR GA GB GD
GE GF GG GH GI GL GM GN GP GQ GR GS GT GU GW GY HK HM HN HR HT HU ID IE IL IM IN IO IQ IR IS IT JE JM JO JP KE KG KH
KI KM KN KP KR KW KY KZ LA LB LC LI LK LR LS LT LU LV LY MA MC MD ME MF MG MH MK ML MM MN MO MP MQ MR MS MT MU MV MW
MX MY MZ NA NC NE NF NG NI NL NO NP NR NU NZ OM PA PE PF PG PH PK PL PM PN PR PS PT PW PY QA RE RO RS RU RW SA SB SC
SD SE SG SH SI SJ SK SL SM SN SO SR SS ST SV SX SY SZ TC TD TF TG TH TJ TK TL TM TN TO TR TT TV TW TZ UA UG UM US UY
UZ VA VC VE VG VI VN VU WF WS YE YT ZA ZM ZW
"""
COUNTRIES = frozenset(_CODES.split())

"""Guess the code page of text that is not Unicode.

A table has only a few words, which is too few for the statistics of charset-normalizer. So spelling
is asked first: whether the accents are those of one language, or the characters those of a heading.
"""

import re

_BY_STATISTICS = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5"]
_SAMPLE_LINES = 200

_CENTRAL = (
    "ąćęłńóśźż",  # Polish
    "áčďéěíňóřšťúůýž",  # Czech
    "áäčďéíĺľňóôŕšťúýž",  # Slovak
    "áéíóöőúüű",  # Hungarian
    "čćđšž",  # Croatian and Slovene
    "ăâîşţ",  # Romanian
)
_WESTERN = (
    "äöüßéø",  # German, in which Ø is a diameter
    "àâæçéèêëîïôœùûüÿ",  # French
    "áéíñóúü",  # Spanish
    "áàâãçéêíóôõú",  # Portuguese
    "àçèéíïìòóùúü",  # Italian and Catalan
    "åæøäöéšž",  # Nordic
    "áðéíóúýþæö",  # Icelandic
)
# Where no Western language puts these letters. They are Central European ones, misread.
_NOT_WESTERN = (
    r"õ(?!e)|[ìù](?=\w)|\b[èò](?=\w)|œ(?![ui])|iê(?!n)|ñ(?![aeiouáéíóú])|(?<![çhml])ã(?![oesi])|ø(?=í)"
    r"|[oaæ]æ|\wè\b(?<![rffc]è)|èn[aeiouíý]\b(?<!ène)|è[aeiouk]"
)
_ALPHABETS = {"cp1252": _WESTERN, "cp1250": _CENTRAL, "iso8859-2": _CENTRAL}
_SIGNS = "µ°§±·×÷€£¥‰–—‘’‚“”„«»…©®™´¼½¾ºª²³¹¿¡\xa0\xad"
_SIGN_IN_WORD = (
    r"(?<=[a-z])[¹³¿¼¾¥£±¶](?=[a-z]{2})|(?<=[a-z]{2})[¹³¿¼¾¥£±¶»](?=[a-z])|[a-z]{3}[¹¿]|£[a-z]{2}"
)

# What the headings of measurements are made of: time, temperature, pressure, voltage, and so on.
_JAPANESE = (
    "時間刻日付秒分温湿度圧力電流荷重変位速加量測定値番号回転数応距離周波抵抗経過試験高水気質濃℃"
)
_HEADINGS = {
    "cp932": _JAPANESE,
    "euc_jp": _JAPANESE,
    "gb18030": "时间日期秒分温湿度压力电流载荷位移速加量测值序号转数应变距离频率阻试验高水气质浓℃",
    "big5": "時間日期秒分溫濕度壓力電流載荷位移速加量測值序號轉數應變距離頻率阻試驗高水氣質濃℃",
    "cp949": "시간날짜초분온습도압력전류하중변위속가량측정값번호회수응거리주파저항험높이질농℃",
}
_KANA_WORD = re.compile("[ぁ-んァ-ヶー]{3,}")


def foreign_lines(data: bytes) -> bytes:
    """A sample of the lines that are not ASCII, for the guesses below."""
    return b"\n".join([line for line in data.splitlines() if not line.isascii()][:_SAMPLE_LINES])


def code_page(sample: bytes) -> str:
    misfits = {page: _misfits(sample, page) for page in _ALPHABETS}
    latin = min(misfits, key=misfits.__getitem__)
    # Latin scripts have their accents and signs (µ, °, ²) among ASCII letters. Others come in runs.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        dos = re.search(rb"[\x81\x8d\x8f\x90\x9d]|\xf8[CF]\b|[\[(]\xe6[A-Za-z][\])]", sample)
        return "cp850" if dos and (latin == "cp1252" or misfits[latin]) else latin
    if not misfits[latin] and not re.search(
        rb"(?<![A-Za-z\x80-\xff])[\x80-\xff]{3,}+(?![A-Za-z])", sample
    ):
        return latin
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_BY_STATISTICS).best()
    return best.encoding if best else "cp1252"


def _misfits(sample: bytes, page: str) -> int:
    """How many characters are out of place, in the language that this code page spells best."""
    text = sample.decode(page, "replace").lower()
    letters = [letter for letter in text if not letter.isascii() and letter not in _SIGNS]
    foreign = min(sum(letter not in own for letter in letters) for own in _ALPHABETS[page])
    misplaced = len(re.findall(_NOT_WESTERN, text)) if page == "cp1252" else 0
    return foreign + misplaced + len(re.findall(_SIGN_IN_WORD, text))


def eastern_code_page(sample: bytes) -> str | None:
    """The code page, of two bytes to a character, under which the text reads as headings."""
    shares = {}
    for page, headings in _HEADINGS.items():
        try:
            text = sample.decode(page)
        except UnicodeError:
            continue
        # An accent and the letter after it make a character too, but one amid Latin letters.
        wide = "".join(re.findall(r"(?<![a-z])[^\x00-\x7f]++(?![a-z])|[^\x00-\x7f]{3,}|℃", text))
        known = sum(character in headings for character in wide)
        if headings is _JAPANESE:
            known += sum(map(len, _KANA_WORD.findall(text)))
        if page == "cp932":
            # Its common kanji start with bytes that no other code page has in runs.
            runs = "".join(re.findall("[一-鿿ぁ-ヿ]{2,}", text))
            known = max(known, sum(c.encode(page)[0] <= 0x98 for c in runs) // 2)
        shares[page] = known / sum(not character.isascii() for character in text)
    best = max(shares, key=shares.__getitem__, default=None)
    return best if best and shares[best] >= 1 / 3 else None

"""Bytes to text, whichever program saved them."""

import codecs
import re

from ..errors import FileFormatError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "gb18030", "cp932", "cp949", "cp950"]
_WESTERN_SIGNS = set("°µ²³±·×§©®€£‰–—‘’“”„«»…\xa0")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_SAMPLE = 65536


def decode_text(data: bytes, encoding: str | None = None) -> str:
    """The text of a file, with "\\n" line ends and without byte-order marks or NUL padding.

    Unless `encoding` is given, it is told from a byte-order mark, then from the zero bytes of
    UTF-16, then tried as UTF-8. What remains is a legacy code page, which can only be guessed: a
    wrong guess garbles letters outside ASCII, but no digit. Binary data raise FileFormatError.
    """
    if encoding is None:
        text = _decode_unknown(data)
    else:
        try:
            text = data.decode(encoding)
        except LookupError:
            raise FileFormatError(
                f"{encoding!r} is not a text encoding; try utf-8, utf-16 or cp1252"
            ) from None
        except UnicodeError as error:
            raise FileFormatError(f"the text is not in {encoding} ({error})") from None
    # A power cut leaves zeros at the end of a log, and DOS programs a Ctrl-Z.
    text = text.rstrip("\0\x1a")
    sample = text[:_SAMPLE]
    if len(_CONTROL.findall(sample)) > 0.04 * len(sample):
        raise FileFormatError("this is binary data, not text")
    text = text.replace("\0", "").replace("\ufeff", "")
    # "\r\r\n" is what a Windows program leaves when it translates its line ends twice.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode_unknown(data: bytes) -> str:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or _unmarked_utf16(data) or "utf-8"
    # Incremental, so that a character cut by the end of the file is dropped.
    if encoding != "utf-8":
        return codecs.getincrementaldecoder(encoding)("replace").decode(data)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        text = data.decode("utf-8", "surrogateescape")
    strays = len(_ESCAPED_BYTE.findall(text))
    in_utf8 = len(data) - len(data.decode("ascii", "ignore")) - strays
    if marked or in_utf8 >= 3 * strays or "°" in text:
        # UTF-8, edited since in a Western code page.
        return _ESCAPED_BYTE.sub(
            lambda match: bytes([ord(match[0]) - 0xDC00]).decode("cp1252", "replace"), text
        )
    return data.decode(_code_page(data), "replace")


def _unmarked_utf16(data: bytes) -> str | None:
    sample = data[:_SAMPLE].rstrip(b"\0")
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) <= len(sample) / 4 or min(even, odd) > len(sample) / 20:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _code_page(data: bytes) -> str:
    # Thousands of lines of digits would drown the few words that tell the language.
    words = b"\n".join([line for line in data.splitlines() if not line.isascii()][:200])[:_SAMPLE]
    # The degree sign has other bytes in each of these, and lab files seldom lack it.
    for page in ("gb18030", "cp932", "cp949", "cp950", "cp850"):
        text = words.decode(page, "replace")
        if re.search(r"°[CF]\b|℃", text) and "\ufffd" not in text:
            return page
    runs = re.findall(r"[^\x00-\x7f]+", words.decode("cp1252", "replace"))
    # Statistics cannot place a lone "°" or "ü", and Western text has little else.
    if all(len(run) <= 2 and all(c.isalpha() or c in _WESTERN_SIGNS for c in run) for run in runs):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"

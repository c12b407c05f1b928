"""Bytes to text, and the many ways of typing a sign, a bracket or a space to one."""

import codecs
import re
import unicodedata

from prepcirq.errors import TargetError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = {
    "-": "−‐‑‒–—―﹣－˗➖",
    "|": "∣│┃ǀ❘｜",
    ">": "⟩〉〉›❭❯＞",
    "*": "×·⋅∙•∗✕",
    "/": "÷⁄∕",
    '"': "“”„",
    "'": "‘’",
    "\n": "\x85\u2028\u2029",
    "": "\ufeff\u200b\u200c\u200d\u200e\u200f\u202a\u202c\u2060\u2061\u2062\u00ad",
}
_TO_PLAIN = {ord(fancy): plain for plain, variants in _PLAIN.items() for fancy in variants}
_SUPERSCRIPTS = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁱ]+")
_SUBSCRIPTS = re.compile("[₀-₉]+")
_FRACTIONS = re.compile("((?<![0-9])[0-9]++)?([¼½¾⅐-⅞])")
_THOUSANDS_SPACE = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(?:[\u00a0\u202f\u2009]\d{3})+(?!\d)")
_CONTROL = [chr(code) for code in (*range(9), *range(14, 32))]


def decoded(content: bytes, *, remedy: str) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a code page. `remedy` is for binary files."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    encoding = encoding or _wide_encoding(content[:4096])
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding not in (None, "utf-8-sig") and error.start >= len(content) - 4:
            raise TargetError(f"The {encoding} text is cut off. Save the file again.") from error
        # Code pages agree on digits and signs. They differ in titles, which are skipped.
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    text = text.rstrip("\x1a\x00")
    if any(character in text for character in _CONTROL):
        raise TargetError(f"This is not text, nor a binary file that can be read. {remedy}")
    return text


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32 without a byte-order mark, from where the zero bytes of ASCII fall."""
    zeros = tuple(2 * start[lane::4].count(0) > len(start[lane::4]) for lane in range(4))
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get(zeros)  # type: ignore[arg-type]


def plain_text(text: str) -> str:
    """`text` with ASCII line ends, signs, spaces and brackets, and the same lines."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        # These three mean something that Unicode's own normal form would run into the digits.
        text = _SUPERSCRIPTS.sub(r"^(\g<0>)", text)
        text = _SUBSCRIPTS.sub(r"_\g<0>", text)
        text = _FRACTIONS.sub(lambda m: f"({m[1]}+{m[2]})" if m[1] else f"({m[2]})", text)
        text = _THOUSANDS_SPACE.sub(lambda match: "".join(match[0].split()), text)
        text = unicodedata.normalize("NFKC", text.replace("º", "°"))
        text = text.translate(_TO_PLAIN)
    return text.replace("\x0b", "\n").replace("\x0c", "\n")


def without_fences(text: str) -> str:
    """`text` without the lines that mark code in Markdown."""
    return re.sub(r"(?m)^ *```\w* *$", "", text) if "```" in text else text


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1

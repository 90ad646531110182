"""SCPI's grammar: headers in every spelling, compound messages, and kinds of parameter."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

_MESSAGES = {
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -211: "Trigger ignored",
    -213: "INIT ignored",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data stale",
    -350: "Error queue overflow",
}

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)


class ScpiError(Exception):
    """An entry for the error queue."""

    def __init__(self, code: int, message: str | None = None) -> None:
        super().__init__(f'{code:+d},"{message or _MESSAGES[code]}"')
        self.code = code


@dataclass(frozen=True)
class Request:
    arguments: list[str]
    suffix: int = 1
    """The number in the header, as in `SOUR2`."""

    def __getitem__(self, index: int) -> str:
        if not -len(self.arguments) <= index < len(self.arguments):
            raise ScpiError(-109)
        return self.arguments[index]


@cache
def spellings(form: str) -> re.Pattern[str]:
    """Matches a header written as manuals do, `[SOURce#:]VOLTage[:LEVel]?`; # is a suffix."""

    def translate(token: re.Match[str]) -> str:
        if short := token[1]:
            return f"{short}(?:{token[2]})?"
        return {"[": "(?:", "]": ")?", "#": r"(\d{0,3})"}.get(token[0]) or re.escape(token[0])

    return re.compile(re.sub(r"([A-Z]+)([a-z]*)|.", translate, form), re.IGNORECASE | re.ASCII)


def commands_in(message: str) -> Iterator[tuple[str, list[str]]]:
    """Full headers and their arguments. After `;` a header goes on from the last one's branch."""
    branch = ""
    for command in _split(message, ";"):
        if not (parts := re.fullmatch(r"([^\s(]+)\s*(.*)", command, re.DOTALL)):
            if command:
                yield command, []
            continue
        header, rest = parts.groups()
        if not header.startswith("*"):
            header = header[1:] if header.startswith(":") else branch + header
            branch = header[: header.rfind(":") + 1]
        yield header, _split(rest, ",")


def _split(text: str, separator: str) -> list[str]:
    """At separators outside quotes and brackets."""
    pieces = re.findall(rf"""(?:"[^"]*"|'[^']*'|\([^()]*\)|[^{separator}])+""", text)
    return [piece.strip() for piece in pieces]


def block(data: bytes, digits: int | None = None) -> bytes:
    count = str(len(data)).zfill(digits or 0)
    return f"#{len(count)}{count}".encode() + data


@dataclass(frozen=True)
class Number:
    default: float
    low: float
    high: float
    style: str = "+.8E"
    """A format; with "d" the number is rounded to a whole one."""
    endless: bool = False
    """Whether `INF` is allowed."""

    def parse(self, text: str) -> float:
        value = self.unchecked(text)
        if not (self.low <= value <= self.high or (self.endless and value == math.inf)):
            raise ScpiError(-222)
        return round(value) if self.style.endswith("d") and value < math.inf else value

    def unchecked(self, text: str) -> float:
        if _NUMBER.fullmatch(text):
            return float(text)
        words = {"MINimum": self.low, "MAXimum": self.high, "DEFault": self.default}
        for word, value in (words | {"INFinity": math.inf}).items():
            if spellings(word).fullmatch(text):
                return value
        raise ScpiError(-104)

    def show(self, value: float) -> str:
        if value == math.inf:
            return "+9.90000000E+37"
        return format(round(value) if self.style.endswith("d") else value, self.style)


class Choice:
    """One of some keywords, kept in its short form. The first is the default."""

    def __init__(self, *forms: str) -> None:
        self._shorts = {form: re.sub(r"\[.*?\]|[a-z]", "", form) for form in forms}
        self.default = self._shorts[forms[0]]

    def parse(self, text: str) -> str:
        for form, short in self._shorts.items():
            if spellings(form).fullmatch(text.strip("\"'")):
                return short
        raise ScpiError(-224)

    def show(self, value: str) -> str:
        return value


@dataclass(frozen=True)
class Switch:
    default: bool = False

    def parse(self, text: str) -> bool:
        return Choice("OFF", "0", "ON", "1").parse(text) in ("ON", "1")

    def show(self, value: bool) -> str:
        return str(int(value))


Parameter = Number | Choice | Switch

"""The templates of a text protocol, such as "SET {channel} {code:04X}": plain text and four named fields."""

import re
import string
from dataclasses import dataclass
from functools import cache

from solver.errors import InputError

_MAX_LENGTH = 200
_MAX_WILDCARDS = 3
_DEFAULT_DECIMALS = 6
_FORMATS = {
    "channel": (r"(0[1-9])?d?", "{channel} or {channel:02d}"),
    "code": (r"(0[1-9])?[dxX]?", "{code}, {code:05d} or {code:04X}"),
    "volts": (r"(\+?\.\df)?", "{volts}, {volts:.4f} or {volts:+.4f}"),
    "any": ("", "{any}"),
}


@dataclass(frozen=True)
class Slot:
    """A field of a template, with its format."""

    name: str
    spec: str

    @property
    def base(self) -> int:
        return 16 if self.spec.lower().endswith("x") else 10

    @property
    def width(self) -> int | None:
        return int(self.spec[1]) if self.spec.startswith("0") else None

    @property
    def decimals(self) -> int:
        return int(self.spec[-2]) if self.spec.endswith("f") else _DEFAULT_DECIMALS

    def text(self, value: float) -> str:
        if self.name == "volts":
            return format(round(value, self.decimals) + 0.0, self.spec or f".{self.decimals}f")
        return "" if self.name == "any" else format(value, self.spec)

    def number(self, text: str) -> float:
        return float(text.replace(",", ".")) if self.name == "volts" else int(text, self.base)

    def pattern(self, *, exact_width: bool) -> str:
        if self.name == "any":
            return ".*"
        if self.name == "volts":
            return r"([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d\d?)?)"
        digit = "[0-9a-fA-F]" if self.base == 16 else r"\d"
        return f"({digit}{{{self.width}}})" if exact_width else f"(-?{digit}{{1,12}})"


@dataclass(frozen=True)
class Template:
    """A line with fields, which can be filled in or recognised. Nothing in it is ever evaluated."""

    parts: tuple[str | Slot, ...]
    _pattern: re.Pattern[str]

    @property
    def slots(self) -> list[Slot]:
        return [part for part in self.parts if isinstance(part, Slot)]

    def fill(self, *, channel: int = 0, code: int = 0, volts: float = 0.0) -> str:
        values = {"channel": channel, "code": code, "volts": volts, "any": 0}
        return "".join(part if isinstance(part, str) else part.text(values[part.name]) for part in self.parts)

    def match(self, line: str) -> dict[Slot, float] | None:
        """The numbers in `line`, or None if it has another form."""
        found = self._pattern.fullmatch(line)
        if found is None:
            return None
        slots = (slot for slot in self.slots if slot.name != "any")
        return {slot: slot.number(text) for slot, text in zip(slots, found.groups(), strict=True)}


@cache
def parse_template(text: str) -> Template:
    """Split a template into text and fields, and refuse whatever else Python's formatting would allow."""
    if not text.strip() or len(text) > _MAX_LENGTH:
        raise InputError(f"a template has 1 to {_MAX_LENGTH} characters")
    if re.search(r"[\r\n]|\\[rn]", text):
        raise InputError("a template is one line: leave the line ending to the terminators in [link]")
    if not text.isascii():
        raise InputError(f"{text!a} is not ASCII: retype it, or let {{any}} stand for that part of a reply")
    try:
        pieces = list(string.Formatter().parse(text.strip()))
    except ValueError:
        raise InputError(f"{text!r} has an unmatched brace: write {{{{ or }}}} for a real one") from None
    parts: list[str | Slot] = []
    for literal, name, spec, conversion in pieces:
        if literal:
            parts.append(literal)
        if name is not None:
            parts.append(_slot(name, spec or "", conversion))
    if parts.count(Slot("any", "")) > _MAX_WILDCARDS:
        raise InputError(f"a template holds {{any}} at most {_MAX_WILDCARDS} times")
    pattern = "".join(map(_pattern, parts, [*parts[1:], ""]))
    return Template(tuple(parts), re.compile(pattern, re.ASCII))


def _slot(name: str, spec: str, conversion: str | None) -> Slot:
    if name not in _FORMATS:
        raise InputError(f"unknown field {{{name}}}: the fields are {', '.join(_FORMATS)}")
    allowed, examples = _FORMATS[name]
    if conversion is not None or not re.fullmatch(allowed, spec):
        raise InputError(f"{{{name}}} cannot be formatted that way: write {examples}")
    return Slot(name, spec)


def _pattern(part: str | Slot, following: str | Slot) -> str:
    if isinstance(part, str):
        return r"(?:\s++|$)".join(map(re.escape, re.split(r"\s+", part)))
    touching = isinstance(following, Slot) and "any" not in (part.name, following.name)
    if touching and part.width is None:
        raise InputError(
            f"{{{part.name}}} runs into the next field: part them, or give it a width such as :02d"
        )
    return part.pattern(exact_width=touching)

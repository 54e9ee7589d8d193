"""Whatever board a profile's [commands] table describes, read from the board's side."""

import re
import string
from collections.abc import Iterator

from hwctl.sim.boards.base import LineBoard

_REFUSAL = "?"


def _pieces(template: str) -> Iterator[tuple[str, str, str]]:
    for text, field, spec, _ in string.Formatter().parse(template):
        yield text, field or "", spec or ""


def _take_apart(template: str, line: str) -> dict[str, float] | None:
    """The fields of `line`, if it is this command."""
    fields: dict[str, float] = {}
    for text, field, spec in _pieces(template):
        if not line.startswith(text):
            return None
        line = line.removeprefix(text)
        if not field:
            continue
        hexadecimal = spec[-1:] in ("x", "X")
        digits = r"[-+]?\d+\.?\d*" if field == "volts" else "[0-9A-Fa-f]+" if hexadecimal else r"-?\d+"
        found = re.match(digits, line[: int(spec[1]) if spec.startswith("0") else 24], re.ASCII)
        if found is None:
            return None
        fields[field] = int(found[0], 16) if hexadecimal else float(found[0])
        line = line[found.end() :]
    return None if line else fields


class Described(LineBoard):
    """With `enable`, outputs start off, at 0 V, and hold their lowest code, which is the worst case."""

    def start(self) -> None:
        self.command_end, self.reply_end = (
            self.profile.link.send_terminator,
            self.profile.link.reply_terminator,
        )
        self._scale = scale = self.profile.scale()
        self._commands = self.profile.commands.model_dump(exclude_none=True) if self.profile.commands else {}
        switched = "enable" in self._commands
        idle = min(max(scale.nearest_code(0.0), scale.min_code), scale.max_code)
        self._codes = dict.fromkeys(self.outputs, scale.min_code if switched else idle)
        self._on = set() if switched else set(self.outputs)

    def answer(self, line: str) -> str | None:
        for name in ("identify", "set", "read", "enable", "status"):
            if (
                name in self._commands
                and (fields := _take_apart(self._commands[name], line.strip())) is not None
            ):
                channel = int(fields.get("channel", self.profile.first_channel))
                return self._carry_out(name, channel, fields) if channel in self.outputs else _REFUSAL
        return _REFUSAL

    def _carry_out(self, name: str, channel: int, fields: dict[str, float]) -> str | None:
        match name:
            case "identify":
                return self._say("identity", channel)
            case "read":
                return self._say("reading", channel)
            case "status":
                return self._say("status_on" if channel in self._on else "status_off", channel)
            case "enable":
                self._on.add(channel)
            case "set":
                code = int(fields["code"]) if "code" in fields else self._scale.nearest_code(fields["volts"])
                if not self._scale.min_code <= code <= self._scale.max_code:
                    return _REFUSAL
                self._codes[channel] = code
        if channel in self._on:
            self.put_out(channel, float(self._scale.volts(self._codes[channel])))
        return self._say("enabled" if name == "enable" else "acknowledgement", channel)

    def _say(self, name: str, channel: int) -> str | None:
        if name not in self._commands:
            return None
        reply, listed = "", iter(self._codes.values())
        for text, field, spec in _pieces(self._commands[name]):
            code = (
                next(listed, 0) if name == "identity" else self._codes[channel]
            )  # an identity lists them all
            value = {"channel": channel, "code": code, "volts": float(self._scale.volts(code))}.get(field, "")
            reply += text + format(value, spec or (".6f" if field == "volts" else ""))
        return reply

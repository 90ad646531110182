"""What all SCPI instruments share: settings, the error queue and the common commands."""

from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar

from ..line import Line, Waiting
from .base import Emulator
from .scpi_syntax import Number, Parameter, Request, ScpiError, commands_in, spellings

Handler = Callable[[Request], str | bytes | None]
Settings = Mapping[str, tuple[str, Parameter]]
"""A header and its parameter, by the name under which the value is kept."""

_DEVICE_CLEAR = b"\x03"


class NotYetError(Exception):
    """The command has to wait, and holds up those behind it. It will be tried again."""


class ScpiEmulator(Emulator):
    """A subclass lists its `settings`, which get a command and a query each, and its `commands`.

    Assumed: the rest of a compound message is carried out after an error.
    """

    identity: ClassVar[str]
    settings: ClassVar[Settings] = {}
    terminator: ClassVar[bytes] = b"\n"
    no_error: ClassVar[str] = '+0,"No error"'
    error_depth: ClassVar[int] = 20
    suffixes: ClassVar[int] = 1

    def commands(self) -> dict[str, Handler]:
        """Handlers by header. They take precedence over those made from `settings`."""
        return {}

    def reset(self) -> None:
        self.cancel_plans()
        self.values: dict[tuple[str, int], Any] = {}

    def busy(self) -> bool:
        """Whether `*OPC?` has to wait."""
        return False

    def channels_of(self, name: str, request: Request) -> list[int]:
        """The channels whose setting a request speaks of."""
        return [request.suffix]

    def change(self, name: str, channel: int, value: Any) -> None:
        self.values[name, channel] = value

    def value(self, name: str, channel: int = 1) -> Any:
        return self.values.get((name, channel), self.settings[name][1].default)

    def reply_time(self, header: str) -> float:
        """Simulated seconds that a query takes."""
        return 0.0

    def power_on(self) -> None:
        self.questionable = 0
        self._errors: deque[ScpiError] = deque()
        self._events = 0
        self._handlers: dict[str, Handler] = {
            "*IDN?": lambda _: self.identity,
            "*RST": lambda _: self.reset(),
            "*CLS": self._clear,
            "*WAI": self.wait,
            "*OPC?": lambda request: self.wait(request) or "1",
            "*TST?": lambda _: "+0",
            "*ESR?": self._pop_events,
            "*STB?": lambda _: f"{4 * bool(self._errors):+d}",
            "SYSTem:ERRor[:NEXT]?": self._pop_error,
            "STATus:QUEStionable:CONDition?": lambda _: f"{self.questionable:+d}",
            "STATus:QUEStionable[:EVENt]?": self._pop_questionable,
        }
        for name, (form, _) in self.settings.items():
            self._handlers[form] = partial(self._set, name)
            self._handlers[form + "?"] = partial(self._query, name)
        self._handlers |= self.commands()
        self._known: dict[str, tuple[Handler, int]] = {}
        self.reset()

    def converse(self, line: Line) -> Waiting[None]:
        while True:
            message = yield from line.read_message(b"\n")
            replies, delay = [], 0.0
            for header, arguments in commands_in(message.split(_DEVICE_CLEAR.decode())[-1]):
                reply = yield from self._execute(header, arguments, line)
                if reply is not None:
                    replies.append(reply.encode() if isinstance(reply, str) else reply)
                    delay += self.reply_time(header)
            if replies:
                line.send(b";".join(replies) + self.terminator, delay / self.bench.speed)

    def wait(self, request: Request) -> None:
        if self.busy():
            raise NotYetError

    def complain(self, error: ScpiError) -> None:
        self._events |= {1: 32, 2: 16}.get(-error.code // 100, 8)
        if len(self._errors) < self.error_depth:
            self._errors.append(error)
        else:
            self._errors[-1] = ScpiError(-350)

    def _execute(
        self, header: str, arguments: list[str], line: Line
    ) -> Waiting[str | bytes | None]:
        while True:
            try:
                handler, suffix = self._look_up(header.upper())
                return handler(Request(arguments, suffix))
            except ScpiError as error:
                self.complain(error)
                return None
            except NotYetError:
                if _DEVICE_CLEAR in line.inbox:
                    del line.inbox[: line.inbox.index(_DEVICE_CLEAR)]
                    return None
            yield

    def _look_up(self, header: str) -> tuple[Handler, int]:
        if header not in self._known:
            for form, handler in self._handlers.items():
                if match := spellings(form).fullmatch(header):
                    suffix = int(next(filter(None, match.groups()), 1))
                    if not 1 <= suffix <= self.suffixes:
                        raise ScpiError(-114)
                    self._known[header] = handler, suffix
                    break
            else:
                raise ScpiError(-113)
        return self._known[header]

    def _set(self, name: str, request: Request) -> None:
        value = self.settings[name][1].parse(request[0])
        if any(not extra.startswith("(@") for extra in request.arguments[1:]):
            raise ScpiError(-108)
        for channel in self.channels_of(name, request):
            self.change(name, channel, value)

    def _query(self, name: str, request: Request) -> str:
        parameter = self.settings[name][1]
        if isinstance(parameter, Number) and request.arguments and request[0].isalpha():
            return parameter.show(parameter.parse(request[0]))
        channels = self.channels_of(name, request)
        return ",".join(parameter.show(self.value(name, channel)) for channel in channels)

    def _clear(self, request: Request) -> None:
        self._errors.clear()
        self._events = self.questionable = 0

    def _pop_error(self, request: Request) -> str:
        return str(self._errors.popleft()) if self._errors else self.no_error

    def _pop_events(self, request: Request) -> str:
        events, self._events = self._events, 0
        return f"{events:+d}"

    def _pop_questionable(self, request: Request) -> str:
        bits, self.questionable = self.questionable, 0
        return f"{bits:+d}"

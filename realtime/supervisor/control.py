"""Every command passes here: limits, the trip latch, the log, and what is switched on."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

from .. import messages as m
from ..bus import Outlet
from ..commands import Charge, Command, Cycle, Fire, SetLevel, Turn
from ..errors import RefusedError, RigError
from ..rigfile.decode import plain
from ..rigfile.model import Rig
from .crew import Crew, Member
from .log import Log

Answer = Callable[[RigError | None], None]
_MOST_PENDING = 32


@dataclass
class Activity:
    """An actuator that is on."""

    set_point: float
    """The level, the amplitude or the energy."""
    since: float
    steady_since: float = math.inf
    """Infinite while it ramps."""


@dataclass
class _Ticket:
    member: Member
    command: Command | None
    answer: Answer
    before: Activity | None = None


class Control:
    def __init__(
        self, rig: Rig, crew: Crew, log: Log, now: Callable[[], float], stage: Outlet | None
    ) -> None:
        self._rig, self._crew, self._log, self._now, self._stage = rig, crew, log, now, stage
        self._numbers = itertools.count(1)
        self._tickets: dict[int, _Ticket] = {}
        self._asking: tuple[Turn, Answer] | None = None
        self.active: dict[str, Activity] = {}
        self.tripped = ""
        self.closed = "the rig has not started yet"
        """Why it takes no commands at all."""

    def submit(self, command: Command, who: str, answer: Answer) -> None:
        """`answer` is called once, now or when the command has been carried out."""
        try:
            self.admit(command)
        except RefusedError as error:
            self._log("info", who, f"refused {command}: {error}")
            answer(error)
            return
        self._log("command", who, str(command))
        if isinstance(command, Turn):
            self._turn(command, answer)
        elif command.safe:
            self._secure(self._member(command.role), answer)
        else:
            self._send(self._member(command.role), command, answer)

    def admit(self, command: Command) -> None:
        """Raise RefusedError if the command may not be given now."""
        if self.closed:
            raise RefusedError(self.closed)
        if command.role not in self._rig.roles:
            raise RefusedError(f"this rig has no {command.role}")
        if self.tripped and not command.safe and command.role != "simulator":
            raise RefusedError(f"the rig has tripped ({self.tripped}): reset it first")
        if len(self._tickets) >= _MOST_PENDING and not command.safe:
            raise RefusedError("too many commands are still under way")
        if isinstance(command, Turn) and self._asking:
            raise RefusedError("the operator has not yet confirmed the last turn")
        command.check(self._rig.limits)

    def _member(self, role: str) -> Member:
        return next(x for x in self._crew.members.values() if x.post.role == role)

    def _send(self, member: Member, command: Command, answer: Answer) -> None:
        ticket, before = next(self._numbers), self.active.get(command.role)
        self._tickets[ticket] = _Ticket(member, command, answer, before)
        if (set_point := _set_point(command)) is not None:
            self.active[command.role] = Activity(set_point, before.since if before else self._now())
        self._crew.send(member, m.Do(ticket, command.name, plain(command)))

    def _secure(self, member: Member, answer: Answer = lambda _: None) -> None:
        if activity := self.active.get(member.post.role):
            activity.steady_since = math.inf
        if member.over:
            answer(RigError(f"{member.name} is out of service"))
            return
        ticket = next(self._numbers)
        self._tickets[ticket] = _Ticket(member, None, answer)
        self._crew.send(member, m.MakeSafe(ticket))

    def done(self, done: m.Done) -> None:
        if (ticket := self._tickets.pop(done.ticket, None)) is None:
            return
        role, command = ticket.member.post.role, ticket.command
        last = not any(other.member is ticket.member for other in self._tickets.values())
        if done.refused:
            self._log("info", ticket.member.name, f"refused {command}: {done.error}")
            if last and _set_point(command) is not None:
                self.active.pop(role, None)
                self.active.update({role: ticket.before} if ticket.before else {})
            ticket.answer(RefusedError(done.error))
        elif done.error:
            # What the instrument is doing now is unknown.
            self.trip(ticket.member.name, f"{command or 'the safe-off'} failed: {done.error}")
            ticket.answer(RigError(done.error))
        else:
            dark = isinstance(command, SetLevel) and command.level == 0
            if last and (command is None or dark or isinstance(command, Fire)):
                self.active.pop(role, None)
            elif last and role in self.active:
                self.active[role].steady_since = self._now()
            ticket.answer(None)

    def forget(self, member: Member, reason: str) -> None:
        """It will not answer what it was asked."""
        for number in [n for n, ticket in self._tickets.items() if ticket.member is member]:
            self._tickets.pop(number).answer(RigError(f"{member.name}: {reason}"))

    def make_safe(self) -> None:
        """Each actuator is told by itself, so that one that fails delays no other."""
        for member in self._crew.with_duty("actuator"):
            self._secure(member)
        if self._asking:
            (_, answer), self._asking = self._asking, None
            answer(RefusedError("overtaken by a stop"))

    @property
    def busy(self) -> bool:
        return any(ticket.member.post.duty == "actuator" for ticket in self._tickets.values())

    @property
    def doubt(self) -> str:
        """Which actuators are not known to be safe, and why."""
        return "; ".join(
            f"{member.name} is NOT KNOWN TO BE SAFE: {problem}"
            for member in self._crew.with_duty("actuator")
            if (problem := member.failure.message if member.failure else member.health.problem)
        )

    def trip(self, source: str, cause: str) -> None:
        if self.tripped:
            return
        self.tripped = f"{source}: {cause}"
        if self._crew.clock is not None:
            self.make_safe()
        self._log("trip", source, cause)

    def reset(self, who: str) -> None:
        if self.closed:
            raise RefusedError(self.closed)
        if not self.tripped:
            return
        if self.busy:
            raise RefusedError("the actuators are still being made safe")
        if self.doubt:
            raise RefusedError(self.doubt)
        self.tripped = ""
        self.active.clear()
        self._log("command", who, "reset")

    @property
    def prompt(self) -> str:
        return f"Turn the specimen to {self._asking[0].angle:g}°" if self._asking else ""

    def _turn(self, command: Turn, answer: Answer) -> None:
        assert self._stage is not None
        stage = self._stage

        def turned(error: RigError | None) -> None:
            if error is None:
                stage.publish_row(self._now(), command.angle)
            answer(error)

        stage.publish_row(self._now(), math.nan)
        if self._rig.simulation and not any(i.real for i in self._rig.instruments.values()):
            self._send(self._member("simulator"), command, turned)
        else:
            self._asking = command, turned

    def confirm(self, who: str) -> None:
        if self._asking is None:
            raise RefusedError("the operator has not been asked for anything")
        self._log("info", who, f"confirmed: {self.prompt}")
        (_, answer), self._asking = self._asking, None
        answer(None)


def _set_point(command: Command | None) -> float | None:
    match command:
        case SetLevel(level=value) | Cycle(amplitude=value) | Charge(energy=value):
            return value
    return None

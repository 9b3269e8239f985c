"""The one place where a policy's code is called, and where what it sends and records is taken."""

import copy
import math
import re
import traceback
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from cosim.agents.policies.base import AgentPolicy, Letter, Letters, Policy, PopulationPolicy
from cosim.agents.policies.parameters import read_parameters
from cosim.agents.policies.registry import policies
from cosim.core import limits
from cosim.core.arrays import Array, Floats, Ints, boxed
from cosim.core.context import Context
from cosim.core.errors import RunError, suggest
from cosim.core.limits import Bucket
from cosim.core.messages import ID, LETTER, NO_CAUSE, RECEIVER, SENDER, SENT, Messages, Outbox
from cosim.core.units import NEVER, next_multiple
from cosim.simulators.comms.topology import Numbering

_T = TypeVar("_T")
_READERS = ("dso", "derms", "eso", "supplier", "aggregator", "home", "site", "der")
_OURS = Path(__file__).parents[1]
_MOST_BYTES = 10**9


class _FloodError(BaseException):
    """A policy that catches its own errors must not go on past this one."""


class Desk(NamedTuple):
    """Where a policy works. `own` holds its agent's node, or its population's nodes."""

    context: Context
    nodes: Numbering
    outbox: Outbox
    own: Ints


class Choice(NamedTuple):
    """A policy, as a scenario chose it."""

    name: str
    policy: type[Policy]
    parameters: Mapping[str, Any]


def choose(role: str, settings: Any) -> Choice:
    """From a section that has `policy` and `parameters`."""
    policy = policies(role)[settings.policy]
    return Choice(settings.policy, policy, read_parameters(policy, settings.parameters))


class Seat:
    """One policy at work. A fault in it is reported with the policy, the agent and the time.

    `agent` is how such a report names the agent. `given` become attributes of the policy.
    """

    def __init__(self, choice: Choice, desk: Desk, node: str, agent: str, **given: Any) -> None:
        self.desk, self.node, self.now_ms = desk, node, 0
        self._who = f'The policy "{choice.name}" of {agent}'
        self._cause = NO_CAUSE
        self._has_letters = False
        self._sent_ms = -1
        self._sendings = Bucket(limits.SENDINGS)
        self.policy: Any = choice.policy.__new__(choice.policy)
        # A copy, so that a list or a dictionary is not shared between agents or runs.
        vars(self.policy).update(copy.deepcopy(choice.parameters), _seat=self, **given)
        # A dataclass's own __init__ would put its defaults back.
        fields = getattr(choice.policy, "__dataclass_fields__", {})
        kept = {
            k: vars(self.policy)[k] for k in choice.parameters if k in fields and fields[k].init
        }
        self._call("__init__", lambda: self.policy.__init__(**kept))
        for name, value in choice.parameters.items():
            default = getattr(choice.policy, name, value)
            is_given = isinstance(value, int | float | str) and value != default
            if is_given and not np.array_equal(getattr(self.policy, name), value):
                note = f'The __init__ of "{choice.name}" changes {name} from the {value} given.'
                desk.context.note(note)
        self.due_ms = 0 if self.policy.every_ms else NEVER
        """When `every_ms` next wants the main decision."""

    def overrides(self, method: str, *bases: type) -> bool:
        own = getattr(type(self.policy), method)
        return all(own is not getattr(base, method) for base in bases)

    @property
    def is_attentive(self) -> bool:
        """Whether letters or the clock can prompt it."""
        return self.due_ms < NEVER or self.overrides("receive", AgentPolicy, PopulationPolicy)

    def take_prompt(self, now: int) -> bool:
        """Whether a letter or `every_ms` wants the main decision now. It says so only once."""
        is_prompted = self._has_letters or now >= self.due_ms
        self._has_letters = False
        if now >= self.due_ms:
            self.now_ms = now
            self.due_ms = self._call("every_ms", lambda: self._next_due(self.policy.every_ms))
        return is_prompted

    def ask(self, method: str, view: Any, check: Callable[[Any, Any], _T]) -> _T:
        """Call a method, and pass the view and the answer through `check`."""
        self.now_ms = view.now_ms
        return self._call(method, lambda: check(view, getattr(self.policy, method)(view)))

    def read(self, now: int, batch: Messages, row: int) -> None:
        """Hand one letter to an agent."""
        header = batch.header[row].tolist()
        content = batch.body["content"][row]
        letter = Letter(
            batch.kind.removeprefix(LETTER),
            self.desk.nodes.name(header[SENDER]),
            content.item() if isinstance(content, np.generic) else copy.deepcopy(content),
            now - header[SENT],
        )
        self.now_ms = now
        self._has_letters = True
        self._cause = header[ID]
        self._call("receive", lambda: self.policy.receive(letter))
        self._cause = NO_CAUSE

    def read_all(self, now: int, batch: Messages) -> None:
        """Hand a batch of letters to a population."""
        self.now_ms, self._has_letters = now, True
        letters = Letters(
            batch.kind.removeprefix(LETTER),
            batch.header[:, RECEIVER] - self.desk.own[0],
            self.desk.nodes.names(batch.header[:, SENDER]),
            copy.deepcopy(batch.body["content"]),
            now - batch.header[:, SENT],
        )
        self._call("receive", lambda: self.policy.receive(letters))

    def send(
        self,
        members: Array | slice,
        to: str | Iterable[str],
        kind: str,
        content: object,
        each: ArrayLike | None,
        size_bytes: int,
    ) -> None:
        is_empty = isinstance(members, np.ndarray) and not members.size
        senders = np.atleast_1d(self.desk.own[slice(0) if is_empty else members])
        receivers = self._find([to] if isinstance(to, str) else to)
        if len(senders) != len(receivers) and 1 not in (len(senders), len(receivers)):
            raise ValueError(f"{len(senders)} members cannot send to {len(receivers)} nodes")
        if not 0 < size_bytes <= _MOST_BYTES:
            raise ValueError(f"size_bytes is {size_bytes}. Give 1 to {_MOST_BYTES:,}")
        count = np.broadcast(senders, receivers).size
        self._allow(count)
        contents = _contents(count, content, each)
        self.desk.outbox.send(
            LETTER + _word(kind),
            senders,
            receivers,
            self.now_ms,
            size_bytes,
            self._cause,
            content=contents,
        )

    def record(self, name: str, value: float) -> None:
        if not math.isfinite(number := float(value)):
            raise ValueError(f'the figure "{name}" is {number}. Record a finite number')
        context = self.desk.context
        context.policy_figures.setdefault(_word(name), {})[self.node] = number
        context.recorder.add(
            "policy_figures", time=self.now_ms, agent=self.node, name=name, value=number
        )

    def _next_due(self, every_ms: int | None) -> int:
        least_ms = -(-self.desk.context.clock.end_ms // limits.STEPS)
        if every_ms is not None and not every_ms >= least_ms:
            raise ValueError(
                f"it is {every_ms}. Give a whole number of milliseconds, from {least_ms} for a run "
                "of this length, or None"
            )
        return NEVER if every_ms is None else next_multiple(self.now_ms, int(every_ms))

    def _allow(self, count: int) -> None:
        """Stops a flood, and policies that answer each other for ever."""
        is_new = self.now_ms != self._sent_ms
        self._sent_ms = self.now_ms
        if not self._sendings.takes(is_new, self.now_ms):
            raise _FloodError(
                f"it keeps sending more than {limits.SENDINGS.a_minute:,} times a minute. If two "
                "policies answer each other, make one stop."
            )
        buckets = self.desk.context.buckets
        if (letters := buckets.get(LETTER)) is None:
            terms = zip(limits.LETTERS, limits.LETTERS_A_NODE, strict=True)
            allowed = limits.Allowance(*(base + n * self.desk.nodes.count for base, n in terms))
            letters = buckets[LETTER] = Bucket(allowed)
        if not letters.takes(max(count, limits.LEAST_LETTERS), self.now_ms):
            at_once, a_minute = letters.allowance
            raise _FloodError(
                f"policies have flooded the network, past this run's limit of {at_once:,} letters "
                f"at once and {a_minute:,} a minute. Send fewer, and many in one call."
            )

    def _find(self, names: Iterable[str]) -> Ints:
        spans = [np.zeros(0, np.int64)]
        for name in names:
            if not isinstance(name, str) or name.partition(":")[0] not in _READERS:
                raise ValueError(
                    f'"{name}" has no policy to write to. {suggest(str(name), _READERS)}'
                )
            try:
                span = self.desk.nodes.find(name)
            except KeyError as error:
                raise ValueError(f'there is no node "{name}". {error.args[0]}') from None
            spans.append(np.arange(span.start, span.stop))
        return np.concatenate(spans)

    def _call(self, method: str, work: Callable[[], _T]) -> _T:
        try:
            return work()
        except (Exception, SystemExit, _FloodError) as error:
            when = self.desk.context.clock.show(self.now_ms)
            raise RunError(
                f"{self._who} failed in {method} at {when}: {_describe(error)}"
            ) from error


def within(answer: Any, low: Floats | float, high: Floats) -> Floats:
    """A policy's numbers, one for each of `high` or one for all, held within their bounds."""
    values = np.asarray(answer, dtype=float)
    if values.shape not in ((), high.shape) or np.count_nonzero(np.isnan(values)):
        raise ValueError(f"it must return {high.size} numbers, and returned {answer!r:.80}")
    return np.asarray(np.minimum(np.maximum(values, low), high))


def _word(name: str) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z]\w{0,63}", name, re.ASCII):
        raise ValueError(f"{name!r:.80} is not a name. Use letters, digits and underscores")
    return name


def _contents(count: int, content: object, each: ArrayLike | None) -> Array:
    """Copies, so that the receiver sees things as they were when they were sent."""
    if each is not None:
        values = np.array(copy.deepcopy(each))
        if content is not None or values.shape[:1] != (count,):
            raise ValueError(f"give content, or else each with an entry for all {count} letters")
        return values
    if isinstance(content, int | float | np.number | np.bool_):
        return np.full(count, content)
    return boxed(copy.deepcopy(content), count)


def _describe(error: BaseException) -> str:
    """With the last line of the user's own file that the error passed through."""
    if isinstance(error, _FloodError):
        return str(error)
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename != __file__]
    if not frames or Path(frames[0].filename).is_relative_to(_OURS):
        return f"{type(error).__name__}: {error}"
    last = [frame for frame in frames if frame.filename == frames[0].filename][-1]
    return f"{type(error).__name__}: {error} ({Path(last.filename).name}:{last.lineno})"

"""Every signal that would end the process acts as Ctrl-C does, and none cuts a clean-up short.

Within `caught()`, such a signal raises KeyboardInterrupt. Within `held()` it has to wait, except in the parts of that
which are `interruptible()`. Outside `caught()`, and in other threads, these change nothing.
"""

import contextlib
import signal
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass

_NAMES = "INT TERM HUP QUIT ABRT USR1 USR2 ALRM VTALRM PROF XCPU IO PWR STKFLT BREAK".split()  # noqa: SIM905
# A wrapper often passes on a signal that its whole process group got already.
_ECHO_SECONDS = 1.0


@dataclass
class _State:
    received: int | None = None
    raised_at: float | None = None
    is_held: bool = False
    cleans_up: bool = False  # whether a `held()` encloses what is running, and takes over after an interrupt


_states: list[_State] = []


@contextlib.contextmanager
def caught() -> Iterator[None]:
    """A signal that is ignored, as under nohup, or that has a handler of its own, stays so."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = [getattr(signal, f"SIG{name}") for name in _NAMES if hasattr(signal, f"SIG{name}")]
    numbers += range(signal.SIGRTMIN, signal.SIGRTMAX + 1) if hasattr(signal, "SIGRTMIN") else []
    free = [one for one in numbers if signal.getsignal(one) in (signal.SIG_DFL, signal.default_int_handler)]
    _states.append(_State())
    before = {number: signal.signal(number, _handle) for number in free}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        _states.pop()


@contextlib.contextmanager
def held() -> Iterator[None]:
    """A signal that comes meanwhile takes effect when the block is over."""
    state = _state()
    was = state.is_held, state.cleans_up
    state.is_held = state.cleans_up = True
    try:
        yield
    finally:
        state.is_held, state.cleans_up = was
    if state.received and not state.is_held and state.raised_at is None:
        _interrupt(state)


def hold() -> None:
    """From now on: the verdict is known, and is to be stored and told whatever comes."""
    state = _state()
    state.is_held = state.cleans_up = True


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """Raises KeyboardInterrupt at once if a signal has come already."""
    state = _state()
    was, state.is_held = state.is_held, False
    try:
        if state.received:
            _interrupt(state)
        yield
    finally:
        state.is_held = was


def received() -> int | None:
    """The first signal, if any has come."""
    return _state().received


def _state() -> _State:
    return _states[-1] if _states and threading.current_thread() is threading.main_thread() else _State()


def _handle(number: int, _: object) -> None:
    state = _state()
    state.received = state.received or number
    if not state.is_held and (state.raised_at is None or time.monotonic() - state.raised_at > _ECHO_SECONDS):
        _interrupt(state)


def _interrupt(state: _State) -> None:
    state.is_held, state.raised_at = state.cleans_up, time.monotonic()
    raise KeyboardInterrupt

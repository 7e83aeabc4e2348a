"""The calls that the driver answers, and the way from C to each answer."""

import ctypes
import inspect
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, NewType, TypeVar

from emulator.driver.status import Refused, Status, Unwell

# An argument of 32 bits; its word's other half is rubbish. Any other is a pointer or a size.
Int = NewType("Int", int)
F = TypeVar("F", bound=Callable[..., None])


class Call(NamedTuple):
    """`errors` are those that it gives for reasons of its own."""

    answer: Callable[..., None]
    errors: tuple[Status, ...]
    narrow: list[bool]


CALLS: dict[str, Call] = {}
_thread = threading.local()


def fails_with(*errors: Status) -> Callable[[F], F]:
    """Put a function on file as the answer to the call of its name."""

    def register(answer: F) -> F:
        narrow = [each.annotation is Int for each in inspect.signature(answer).parameters.values()]
        CALLS[answer.__name__] = Call(answer, errors, narrow)
        return answer

    return register


def put(address: int, value: int, kind: Any = ctypes.c_int) -> None:
    kind.from_address(address).value = value


def stall_until(moment: float) -> None:
    """The call in hand returns no sooner."""
    _thread.returns_at = max(_thread.returns_at, moment)


def respond(name: bytes, words: Sequence[int], stall: Any) -> int:
    call, _thread.returns_at = CALLS[name.decode()], 0.0
    arguments = [
        ctypes.c_int(words[place]).value if is_narrow else words[place]
        for place, is_narrow in enumerate(call.narrow)
    ]
    try:
        call.answer(*arguments)
    except Exception as error:
        if isinstance(error, Refused) and (
            isinstance(error, Unwell) or error.status in call.errors
        ):
            return error.status
        traceback.print_exc()  # a fault of the emulator's own
        return Status.UNKNOWN
    finally:
        stall[0] = _thread.returns_at - time.monotonic()
    return Status.SUCCESS

"""What every package raises when the user's input is at fault."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message reads `file: place: cause`."""


class InputWarning(UserWarning):
    """Input that can be used, but perhaps not as its author meant."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggest(word: object, known: Iterable[object]) -> str:
    """The end of a message about an unknown name: its likely spelling, or else the choices."""
    names = {str(name).lower(): str(name) for name in known}
    close = get_close_matches(str(word).lower(), names, n=1)
    if close:
        return f"did you mean {names[close[0]]!r}?"
    if not names:
        return "there are none to choose from"
    choices = [repr(name) for name in names.values()]
    if len(choices) > 20:
        choices[20:] = ["..."]
    return "choose from " + ", ".join(choices)

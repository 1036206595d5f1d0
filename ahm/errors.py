"""The one error that bad input raises: it names the place, the cause and the fix."""

import sys
from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from traceback import walk_tb
from types import ModuleType


class InputError(ValueError):
    """Something that the user gave cannot be used. The command line prints it and exits 2."""

    def __init__(self, cause: str, place: str = "", fix: str = "") -> None:
        super().__init__(cause, place, fix)
        self.cause, self.place, self.fix = cause, place, fix

    def __str__(self) -> str:
        text = f"{self.place}: {self.cause}" if self.place else self.cause
        sentence = text if text.endswith("?") else f"{text.rstrip('.')}."
        return f"{sentence} {self.fix}".rstrip()


def suggestion(name: str, valid: Iterable[str]) -> str:
    """The nearest valid name, if one is near, and the list of them all."""
    names = list(valid)
    spelt = {each.lower(): each for each in reversed(names)}
    nearest = get_close_matches(name.lower(), spelt, n=1, cutoff=0.5)
    listed = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    guess = f"Did you mean '{spelt[nearest[0]]}'? " if nearest else ""
    return f"{guess}Choose from: {listed}." if names else "There are none to choose from."


def unknown(what: str, name: str, valid: Iterable[str], place: str = "") -> InputError:
    """The error for a name that is not among the valid ones."""
    return InputError(f"unknown {what} '{name}'", place, suggestion(name, valid))


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install or repair the extra that brings it."""
    try:
        return import_module(module)
    except InputError:
        raise
    except Exception as error:  # libraries that do not fit together fail in many ways
        raise import_failure(error, extra) from error


def import_failure(error: Exception, extra: str = "") -> InputError:
    """Tell a library that is absent from one that is there and does not load."""
    inside = _library_being_loaded(error)
    name, wanted = getattr(error, "name", None) or "", f'".[{extra}]"' if extra else "."
    # A part that is missing from an installed library is a fault, unless it was blocked on purpose.
    is_whole = "." not in name or name in sys.modules
    if isinstance(error, ModuleNotFoundError) and is_whole and not inside:
        what = f"the '{extra}' extra" if extra else "a library"
        fix = f"In ahm's source folder, run: pip install {wanted}"
        return InputError(f"this needs {what}, which is not installed ({error})", fix=fix)
    library = inside or name.partition(".")[0] or "a library"
    fix = (
        "To get the versions that ahm was tested with, run in its source folder: "
        f"pip install --constraint constraints.txt {wanted}"
    )
    cause = f"{library} is installed, but fails to load ({type(error).__name__}: {error})"
    return InputError(cause, fix=fix)


def _library_being_loaded(error: Exception) -> str | None:
    for frame, _ in walk_tb(error.__traceback__):
        package: str = frame.f_globals.get("__name__", "").partition(".")[0]
        if frame.f_code.co_name == "<module>" and package != "ahm":
            return package
    return None

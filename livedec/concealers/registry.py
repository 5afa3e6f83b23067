"""Find a concealer by name, among the built-in ones and those of other packages."""

from difflib import get_close_matches
from importlib.metadata import entry_points
from pkgutil import resolve_name

from livedec.concealers.catalog import BUILT_IN, Method
from livedec.concealers.protocol import Concealer
from livedec.errors import LivedecError

ENTRY_POINT_GROUP = "livedec.concealers"


class UnknownMethodError(LivedecError, ValueError):
    """No concealer has the name that was asked for."""


def methods() -> dict[str, Method]:
    """Every method by name. Another package cannot take a built-in name."""
    found = {method.name: method for method in BUILT_IN}
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        summary = f"From the package {entry.dist.name}" if entry.dist else "From another package"
        found.setdefault(entry.name, Method(entry.name, f"{entry.module}:{entry.attr}", summary))
    return found


def find(name: str) -> Method:
    # Scanning installed packages is slow, so built-in names skip it.
    for method in BUILT_IN:
        if method.name == name:
            return method
    known = methods()
    if name not in known:
        hint = "".join(f"did you mean {close}? " for close in get_close_matches(name, known, 1))
        raise UnknownMethodError(f"unknown method {name!r}; {hint}`livedec methods` lists them")
    return known[name]


def create(method: str | Concealer) -> Concealer:
    """A new concealer of that name, or the concealer itself if one is given."""
    if not isinstance(method, str):
        if isinstance(method, type) or not callable(getattr(method, "conceal", None)):
            raise ValueError("method must be a name, or an object with a conceal(picture) method")
        return method
    factory = find(method).factory
    try:
        concealer: Concealer = resolve_name(factory)()
    except Exception as error:
        raise LivedecError(f"method {method!r} could not be loaded: {error}") from error
    return concealer

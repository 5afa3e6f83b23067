"""The decorator for every Numba kernel, and where their machine code is kept between runs.

The first of these places that can be written is used:

1. Numba's own: `NUMBA_CACHE_DIR`, the package's `__pycache__`, then the user's cache folder.
2. A temporary folder that is private to the user, for a read-only install with no home folder.
3. None: the kernels are compiled in memory on every run, with one warning.
"""

import os
import stat
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core.caching import FunctionCache

from livedec.errors import log


def kernel(*argument_types: Any, **options: Any) -> Any:
    """Compile a function to run without the GIL. As in NumPy, dividing by zero does not raise.

    As a bare `@kernel`, it is compiled when it is first called with new types. Given Numba types,
    as in `@kernel(int64, float32)`, it is compiled at import and for those alone, so that nothing
    compiles in mid-stream. `options` are those of `numba.njit`.
    """
    if argument_types and isinstance(argument_types[0], FunctionType):
        return _compiled(argument_types[0], (), options)
    return partial(_compiled, argument_types=argument_types, options=options)


def _compiled(
    function: Callable[..., Any], argument_types: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    dispatcher = numba.njit(function, **{"nogil": True, "error_model": "numpy", **options})
    if dispatcher is function:  # NUMBA_DISABLE_JIT is set
        return function
    if not (_cache_where_numba_can(dispatcher) or _cache_in_private_folder(dispatcher)):
        _warn_of_no_cache()
    if argument_types:
        dispatcher.compile(argument_types)
        dispatcher.disable_compile()
    return dispatcher


class _ForgivingCache(FunctionCache):
    """Numba fails on a cache that it cannot read: a damaged one, or one that an earlier version
    left and that names a module which has since moved. Here the kernel is compiled again."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling can raise anything
            self.flush()
            return None


def _cache_where_numba_can(dispatcher: Any) -> bool:
    try:
        dispatcher._cache = _ForgivingCache(dispatcher.py_func)  # as `enable_caching` would
    except RuntimeError:  # "no locator available"
        return False
    return True


def _cache_in_private_folder(dispatcher: Any) -> bool:
    folder = _private_folder()
    if folder is None:
        return False
    # A kernel keeps the folder that it is given now. The setting is put back, since it also
    # holds for whatever else in the process uses Numba.
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        return _cache_where_numba_can(dispatcher)
    finally:
        numba.config.CACHE_DIR = usual


def _private_folder() -> Path | None:
    """None unless the folder is this user's alone: whoever can write a cache can run code."""
    # Windows has no user ids, and gives each user a temporary folder of their own.
    user_id = os.geteuid() if hasattr(os, "geteuid") else None
    name = "livedec-kernels" if user_id is None else f"livedec-kernels-{user_id}"
    try:
        folder = Path(tempfile.gettempdir(), name)
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()  # of a link itself, which is then no folder
    except OSError:
        return None
    is_shared = status.st_uid != user_id or status.st_mode & (stat.S_IRWXG | stat.S_IRWXO)
    if not stat.S_ISDIR(status.st_mode) or (user_id is not None and is_shared):
        return None
    return folder


@cache  # so that it is said once
def _warn_of_no_cache() -> None:
    log.warning(
        "no folder can hold the compiled kernels, so every run compiles them again; "
        "set NUMBA_CACHE_DIR to one that can be written"
    )


#: For a kernel that allocates nothing. It keeps no reference counts, which cost more than the work
#: in a loop over small views, and which two threads would fight over.
lean_kernel = partial(kernel, _nrt=False)

#: For a kernel that is over in microseconds. It keeps the GIL, which would take longer to win back.
brief_kernel = partial(kernel, nogil=False)

"""A term that was made in .NET, in a process where dcopt runs on that runtime."""

from __future__ import annotations

import weakref
from typing import Any

from .._bridge._library import Library, library
from .._bridge._session import Handle, Session
from ._algebra import Term
from ._node import Site


class HostedTerm(Term):
    """Owns a handle of the host's. `PythonHost.AsPythonTerm` makes these."""

    def __init__(self, handle: int) -> None:
        self._handle, self._library = Handle(handle), library()
        weakref.finalize(self, _release, self._library, handle).atexit = False
        super().__init__()
        with Session() as session:
            self._text = session.text(handle, "name")

    def __repr__(self) -> str:
        return f"<.NET {self._text}>"

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError(f"{self} lives in this process and cannot be pickled")

    def __deepcopy__(self, _: Any) -> HostedTerm:
        return self

    def _compile(self, session: Session, site: Site) -> Handle:
        if session.library is not self._library:
            raise RuntimeError(f"{self} cannot be used in a forked child")
        return self._handle


def _release(owner: Library, handle: int) -> None:
    # The host's runtime does not survive a fork.
    if not owner.is_inherited():
        owner.release(handle)

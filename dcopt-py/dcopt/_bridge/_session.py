"""One conversation with the core: its handles, borrowed memory and callbacks."""

from __future__ import annotations

import ctypes
import struct
import threading
from collections.abc import Callable, Generator, Mapping
from ctypes import byref, c_char_p, c_double, c_int32, c_int64, c_void_p
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._common._arrays import Array
from ._library import library

# The structures and codes of dcopt.h.
_ARG = struct.Struct("PiidqPP")
_CALL = struct.Struct("qqPqPqPqdq")
_SUMMARY = struct.Struct("iiqqqdddd")
_NUMBER, _INTEGER, _TEXT, _HANDLE, _DOUBLES, _INT32S, _INT64S, _CALLBACK = range(1, 9)
VALUE, GRADIENT, PROX, APPLY, JACOBIAN, ADJOINT, ITERATION, POLL, PENALTY = range(1, 10)
_FAILED, _DONE, _STOP = range(3)
_ERRORS: dict[int, type[Exception]] = {1: ValueError, 2: MemoryError, 4: TypeError}
_CALLBACK_TYPE = ctypes.CFUNCTYPE(c_int32, c_void_p)
_NOTHING = np.empty(0)

# Gets the operation, x, y, out and number. The arrays are the core's own memory.
Handler = Callable[[int, Array, Array, Array, float], Any]


class Handle(int):
    """An object in the core."""


class Stop:
    """The reply of a handler that ends the iterations."""


class Memory(NamedTuple):
    """So many doubles from the first entry of an array on, gaps included."""

    array: Array
    length: int


@cache
def _name(text: str) -> tuple[int, Any]:
    buffer = ctypes.create_string_buffer(text.encode())
    return ctypes.addressof(buffer), buffer


@lru_cache(maxsize=256)
def _view(address: int, length: int) -> Array:
    """The core passes the same few addresses again and again."""
    if not length:
        return _NOTHING
    return np.frombuffer(memoryview((c_double * length).from_address(address)))


@lru_cache(maxsize=64)
def _call_at(address: int) -> tuple[Any, c_double, c_int64]:
    """The bytes of a dcopt_call, and its last two fields."""
    end = address + _CALL.size
    raw = (ctypes.c_char * _CALL.size).from_address(address)
    return raw, c_double.from_address(end - 16), c_int64.from_address(end - 8)


def _address(array: Any) -> int:
    return int(array.__array_interface__["data"][0])


class Session:
    """Handles last for one session, so terms stay plain data that forks and pickles."""

    def __init__(self) -> None:
        self.library = library()
        self.compiled: dict[int, Any] = {}
        self._handles: list[int] = []
        self._kept: list[Any] = []
        self._handlers: list[Handler] = []
        self._error: BaseException | None = None
        self._entry = 0

    def __enter__(self) -> Session:
        return self

    def __exit__(self, *_: object) -> None:
        for handle in self._handles:
            self.library.release(handle)
        # The server refers back to the session, which would keep large arrays alive.
        self._kept.clear()
        self._handlers.clear()
        self.compiled.clear()

    def create(self, kind: str, arguments: Mapping[str, Any]) -> Handle:
        return self._call(self.library.create, kind, arguments)

    def run(self, action: str, arguments: Mapping[str, Any]) -> Handle:
        is_main = threading.current_thread() is threading.main_thread()
        if is_main and action not in ("apply", "explain"):
            # Signal handlers run as soon as any Python code does.
            arguments = {**arguments, "poll": lambda *_: None}
        return self._call(self.library.run, action, arguments)

    def own(self, handle: int) -> Handle:
        """Takes charge of releasing a handle."""
        self._handles.append(handle)
        return Handle(handle)

    def give_away(self, handle: Handle) -> Handle:
        """Leaves a handle for the core to release."""
        self._handles.remove(handle)
        return handle

    def summary(self, result: Handle, index: int = 0) -> tuple[Any, ...]:
        buffer = ctypes.create_string_buffer(_SUMMARY.size)
        self._check(self.library.summarise(result, index, buffer))
        return _SUMMARY.unpack(buffer.raw)

    def read(self, source: Handle, name: str, index: int = 0, size: int = 8) -> Array:
        """A copy of a named array; a right guess of its size saves a call."""
        out, length = np.empty(size), c_int64()
        arguments = source, name.encode(), index, _address(out), size, byref(length)
        self._check(self.library.read(*arguments))
        if length.value > size:
            return self.read(source, name, index, length.value)
        return out if length.value == size else out[: length.value].copy()

    def shape(self, source: Handle, index: int = 0) -> tuple[int, ...]:
        return tuple(map(int, self.read(source, "shape", index).tolist()))

    def text(self, source: int, name: str, index: int = 0) -> str:
        text = c_char_p()
        self._check(self.library.text(source, name.encode(), index, byref(text)))
        return (text.value or b"").decode()

    def _call(self, function: Any, name: str, arguments: Mapping[str, Any]) -> Handle:
        packed = [
            self._pack(*item) for item in arguments.items() if item[1] is not None
        ]
        result = c_int64()
        try:
            code = function(name.encode(), b"".join(packed), len(packed), byref(result))
        finally:
            if result.value:
                self._handles.append(result.value)
        self._check(code)
        return Handle(result.value)

    def _check(self, code: int) -> None:
        if self._error is not None:
            try:
                raise self._error
            finally:
                self._error = None
        if code:
            raise _ERRORS.get(code, RuntimeError)(self.library.last_error().decode())

    def _pack(self, name: str, value: Any) -> bytes:
        key = _name(name)[0]
        if isinstance(value, float):
            return _ARG.pack(key, _NUMBER, 0, value, 0, 0, 0)
        if isinstance(value, int):
            kind = _HANDLE if isinstance(value, Handle) else _INTEGER
            return _ARG.pack(
                key, kind, 0, 0, max(min(value, 2**63 - 1), -(2**63)), 0, 0
            )
        if callable(value):
            self._handlers.append(value)
            user = len(self._handlers) - 1
            return _ARG.pack(key, _CALLBACK, 0, 0, user, self._entry or self._open(), 0)
        if isinstance(value, str):
            value = ctypes.create_string_buffer(value.encode())
            self._kept.append(value)
            return _ARG.pack(key, _TEXT, 0, 0, 0, ctypes.addressof(value), 0)
        if isinstance(value, Memory):
            self._kept.append(value.array)
            return _ARG.pack(
                key, _DOUBLES, 0, 0, value.length, _address(value.array), 0
            )
        array = np.array(value, np.int64) if isinstance(value, list) else value
        shape = np.array(array.shape, np.int64) if array.ndim > 1 else None
        self._kept += [array, shape]
        kind = _INT64S if array.itemsize == 8 else _INT32S
        kind = _DOUBLES if array.dtype.kind == "f" else kind
        where = 0 if shape is None else _address(shape)
        return _ARG.pack(key, kind, array.ndim, 0, array.size, _address(array), where)

    def _open(self) -> int:
        server = self._serve()
        next(server)
        entry = _CALLBACK_TYPE(server.send)
        self._kept.append(entry)
        self._entry = ctypes.cast(entry, c_void_p).value or 0
        return self._entry

    def _serve(self) -> Generator[int, int, None]:
        """Answers the core's calls.

        ctypes swallows an exception that leaves a callback, and a signal can raise
        one before a function has entered its `try`. A generator resumes inside it.
        """
        handlers, unpack = self._handlers, _CALL.unpack
        reply = _FAILED
        while True:
            try:
                while True:
                    raw, number_field, handle_field = _call_at((yield reply))
                    user, operation, x, nx, y, ny, out, nout, number, _ = unpack(raw)
                    views = _view(x, nx), _view(y, ny), _view(out, nout)
                    answer = handlers[user](operation, *views, number)
                    if isinstance(answer, float):
                        number_field.value = answer
                    elif isinstance(answer, Handle):
                        handle_field.value = answer
                    reply = _STOP if answer is Stop else _DONE
            except BaseException as error:
                # Closing the generator raises this too, but not in a handler.
                traceback = error.__traceback__
                if (
                    isinstance(error, GeneratorExit)
                    and traceback
                    and not traceback.tb_next
                ):
                    raise
                self._error, reply = error, _FAILED

"""Hands each iteration to the caller's callback, and to the display."""

from __future__ import annotations

import inspect
import warnings
from typing import Any

from scipy.optimize import OptimizeResult

from .._bridge._session import Stop
from .._common import _arrays
from .._common._arrays import Array
from .._terms._node import Site, no_point
from ._factors import unpack


class Display:
    """A tqdm counter where tqdm is installed, and otherwise a table."""

    def __init__(self) -> None:
        self._next_row = 1
        try:
            with warnings.catch_warnings():
                # In a notebook without widgets tqdm warns, and its text form does well.
                warnings.filterwarnings("ignore", "IProgress not found")
                from tqdm.auto import tqdm
        except ImportError:
            self._bar = None
            print(
                f"{'iteration':>10} {'objective':>16} {'residual':>10} {'seconds':>9}"
            )
        else:
            self._bar = tqdm(desc="dcopt", unit="it")

    def show(self, nit: int, fun: float, residual: float, seconds: float) -> None:
        if self._bar is not None:
            self._bar.set_postfix_str(f"fun={fun:.8g} residual={residual:.1e}", False)
            self._bar.update()
        elif nit >= self._next_row or nit == 1:
            print(f"{nit:10d} {fun:16.8e} {residual:10.2e} {seconds:9.3f}")
            self._next_row = nit + 1 + nit // 4

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


class _PackedFactors(Site):
    def argument(self, flat: Array) -> Any:
        return unpack(flat)


class Observer:
    """The handler of iterations, which shows values times `sign`.

    It is false when nobody listens.
    """

    def __init__(
        self, callback: Any, options: Any, site: Site, sign: float = 1.0
    ) -> None:
        self._callback = _arrays.function(callback, "callback", optional=True)
        self._wants_result = callback is not None and _wants_result(callback)
        self.display = Display() if options and options.get("disp") else None
        self._site, self._sign = site, sign

    def __bool__(self) -> bool:
        return self._callback is not None or self.display is not None

    def arguments(self) -> dict[str, Any]:
        """For the core; there are none if nobody listens."""
        if not self:
            return {}
        points_only = not self._wants_result and self.display is None
        return dict(
            callback=self, factors_callback=self._factors, points_only=points_only
        )

    def _factors(self, operation: int, packed: Array, *rest: Any) -> Any:
        """The handler of a solve that never forms x."""
        self._site = _PackedFactors(no_point)
        return self(operation, packed, *rest)

    def __enter__(self) -> Observer:
        return self

    def __exit__(self, *_: object) -> None:
        if self.display:
            self.display.close()

    def __call__(self, _: int, x: Array, state: Array, __: Array, ___: float) -> Any:
        nit, fun, residual, seconds = state.tolist()
        fun *= self._sign
        if self.display:
            self.display.show(int(nit), fun, residual, seconds)
        try:
            if self._wants_result:
                fields = dict(fun=fun, nit=int(nit), residual=residual)
                result = OptimizeResult(x=self._site.argument(x), **fields)
                self._callback(intermediate_result=result)
            elif self._callback is not None:
                self._callback(self._site.argument(x))
        except StopIteration:
            return Stop
        return None


def shown_complex(callback: Any) -> Any:
    """The callback of a solve in pairs, which shows this one a complex x."""
    if _arrays.function(callback, "callback", optional=True) is None:
        return None
    if not _wants_result(callback):
        return lambda x: callback(_arrays.from_pairs(x))

    def show(intermediate_result: OptimizeResult) -> None:
        intermediate_result["x"] = _arrays.from_pairs(intermediate_result.x)
        callback(intermediate_result=intermediate_result)

    return show


def _wants_result(callback: Any) -> bool:
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):
        return False

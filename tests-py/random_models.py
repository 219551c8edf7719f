"""Random programs in NumPy, as text that runs on arrays and on variables alike."""

import textwrap
import warnings

import numpy as np
import scipy.sparse
from scipy.special import expit

import dcopt as dc

# Each is defined and Lipschitz wherever its operands a and b are. c is a constant of
# the shape of a, and D is a matrix with as many columns as a has rows.
_LINEAR = """
a + b; a - b; a - c; c * a; -a; a / 2; a[::-1]; a[0]; a[..., 1:]; a[[0, 0, -1]]; a.T
a[..., None] - b; a.ravel(); np.roll(a, 1); np.stack([a, b]); np.append(a, b); a.sum(0)
a.mean(-1); np.cumsum(a, 0); np.diff(a); np.diag(a); np.trace(a); np.triu(a); D @ a
csr(D) @ a; np.where(c > 0, a, b); np.fft.fft(a).real; np.fft.ifft(a + 1j * b).imag
"""
_SMOOTH = """
a * b; a**2; (a - c) ** 2; a**3; a @ b; a.T @ a; np.outer(a, b); a / (1 + b**2)
np.prod(a, -1); np.sqrt(1 + a**2); np.exp(a / 3); np.log(1 + a**2); np.log1p(a * a)
np.logaddexp(a, b); expit(a); np.sin(a); np.cos(a); np.tanh(a); np.arctan(a)
np.arcsinh(a); np.cosh(a / 3); (2 + np.sin(a)) ** np.cos(b); np.arctan2(a, 1 + b**2)
la.slogdet(gram(a))[1]; la.solve(gram(a), b); la.inv(gram(a)); abs(a + 1j * b) ** 2
"""
_KINKED = """
abs(a); abs(a - c); np.maximum(a, b); np.minimum(a, c); np.maximum(a, 0); a.max(-1)
np.min(a); np.clip(a, -0.3, 0.5); la.norm(a - c); la.norm(a, axis=-1); np.hypot(a, b)
la.norm(a.ravel(), 1); la.norm(a.ravel(), np.inf); la.norm(a, "nuc"); la.norm(a, 2)
np.sort(a); np.sort(a, None)[-2:].sum(); np.median(a); la.eigvalsh(a + a.T)
abs(a + 1j * b); np.sum(dc.MCP(0.5)(a)); np.sum(dc.L1(1)(a))
np.sum(dc.CappedL1(1, 0.4)(a - c))
"""
_TOTALS = "np.sum(c * a); np.sum(a); -np.sum(a); np.sum((a - c) ** 2); np.max(a)"
_MAX_SIZE, _MAX_VALUE = 24, 30

NAMES = dict(np=np, la=np.linalg, dc=dc, expit=expit, csr=scipy.sparse.csr_matrix)
NAMES["gram"] = lambda a: a @ a.T + np.eye(len(a))


def _listed(text):
    return [call.strip() for call in text.strip().replace("\n", ";").split(";")]


LINEAR, SMOOTH, KINKED, TOTALS = map(_listed, (_LINEAR, _SMOOTH, _KINKED, _TOTALS))


class RandomProgram:
    """Statements on x and y, each drawn until NumPy accepts it at a point."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        rows, columns = rng.integers(2, 4, 2).tolist()
        self.shapes = {"x": (rows, columns)[: rng.integers(1, 3)], "y": (rows,)}
        self.variables = {
            name: dc.Variable(shape, name=name, lower=-1, upper=1)
            for name, shape in self.shapes.items()
        }
        self.point = self.draw()
        self.values, self.lines = dict(self.point), []

    def __str__(self):
        return textwrap.indent("\n".join([f"# {self.shapes}", *self.lines]), "  ")

    def draw(self):
        return {name: self.rng.uniform(-1, 1, s) for name, s in self.shapes.items()}

    def chain(self, length):
        """Adds so many statements, each on the one before. Returns the last name."""
        name = self.rng.choice(list(self.values))
        for _ in range(length):
            name = self.add((LINEAR, SMOOTH, KINKED)[self.rng.integers(3)], name)
        return name

    def add(self, calls, first):
        while True:
            call = self.rng.choice(calls)
            shape = np.shape(self.values[first])
            arguments = dict(a=first, b=self.rng.choice(list(self.values)))
            arguments.update(c=self._constant(shape), D=self._constant((3, *shape[:1])))
            used = [
                f"{key}={text}"
                for key, text in arguments.items()
                if key in _words(call)
            ]
            text = f"(lambda {', '.join(used)}: {call})()"
            value = self._tried(text)
            if value is not None:
                name = f"t{len(self.lines)}"
                self.values[name] = value
                self.lines.append(f"{name} = {text}")
                return name

    def run(self, inputs):
        names = {**NAMES, **inputs}
        exec("\n".join(self.lines), names)
        return names

    def _constant(self, shape):
        return f"np.array({self.rng.normal(size=shape).round(2).tolist()})"

    def _tried(self, text):
        """The value, if it is real, small and not constant."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                value = np.asarray(eval(text, {**NAMES, **self.values}))
        except (ValueError, TypeError, IndexError, Warning, np.linalg.LinAlgError):
            return None
        is_small = 0 < value.size <= _MAX_SIZE and abs(value).max() < _MAX_VALUE
        return value if is_small and value.ndim < 3 and value.any() else None


def _words(call):
    return compile(call, "", "eval").co_names

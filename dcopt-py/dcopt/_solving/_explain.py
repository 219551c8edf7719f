"""What the compiler finds in a problem, and which engine will solve it."""

from __future__ import annotations

import textwrap
from typing import Any

from .._bridge._session import Session
from .._terms._algebra import Term, require_term
from .._terms._node import Site, common_domain, real_form
from . import _complex_solve, _constraints, _model
from ._model_solve import trial_point
from ._result import html_table
from ._run import first_point, signed

# A longer heading runs on into its text, and does not push all the others right.
_WIDTH, _MAX_HEADING = 100, 24


class Explanation:
    """The findings of `explain`. `lines` holds each as a heading and a text."""

    def __init__(self, lines: list[tuple[str, str]]) -> None:
        self.lines = lines

    def __repr__(self) -> str:
        lengths = (len(heading) for heading, _ in self.lines)
        margin = max((n for n in lengths if n <= _MAX_HEADING), default=0) + 2
        return "\n".join(
            textwrap.fill(
                text,
                _WIDTH,
                initial_indent=(heading and f"{heading}: ").rjust(margin),
                subsequent_indent=" " * margin,
                break_on_hyphens=False,
            )
            for heading, text in self._rows()
        )

    def _repr_html_(self) -> str:
        return html_table(self._rows())

    def _rows(self) -> list[tuple[str, str]]:
        """A heading that repeats is shown once."""
        before = ["", *(heading for heading, _ in self.lines)]
        return [
            ("" if heading == last else heading, text)
            for last, (heading, text) in zip(before, self.lines)
        ]


def explain(
    objective: Any, x0: Any = None, *, constraints: Any = (), maximize: bool = False
) -> Explanation:
    """Tells what a problem is made of, which engine will run, and why not the others.

    It takes an expression or terms, as `minimize_dc` does, and solves nothing. `x0` is
    needed only for terms that do not fix the shape of x. The answer prints, and
    displays in a notebook.

    >>> x = Variable(3)
    >>> "L1" in str(explain(np.sum((x - 1) ** 2) + abs(x).sum()))
    True
    """
    listed, sign = _constraints.listed(constraints), -1.0 if maximize else 1.0
    if callable(objective) and not isinstance(objective, Term):
        raise TypeError(
            "objective must be an expression or a term. Call the function on a"
            " Variable, or wrap it in Smooth."
        )
    with Session() as session:
        if _model.is_model(objective, None, None, listed):
            x = _model.argument([objective, *listed], x0, None)
            model = _model.build(objective, sign, None, None, listed, x, False)
            arguments = model.arguments(session, lambda: trial_point(model.layout, {}))
        else:
            term = signed(require_term(objective, "objective"), sign)
            arguments = _of_terms(session, [term, *_constraints.as_terms(listed)], x0)
        text = session.text(session.run("explain", arguments), "explanation")
    findings = (line.partition(": ") for line in text.splitlines())
    return Explanation([(heading, rest) for heading, _, rest in findings])


def _of_terms(session: Session, terms: list[Term], x0: Any) -> dict[str, Any]:
    start = _complex_solve.given_start(x0)
    site = Site(lambda: _constraints.inside_boxes(first_point(start, terms), terms))
    shape = common_domain(terms) if start is None else start.shape
    if _complex_solve.is_complex(terms, x0):
        x = _complex_solve.argument_at(first_point(start, terms), terms)
        assert x.site is not None
        terms, site, shape = (
            [real_form(t, x) for t in terms],
            x.site,
            x.site.shape,
        )
    objective, *sets = (term._compile(session, site) for term in terms)
    return dict(objective=objective, constraints=sets, shape=shape and list(shape))

"""Every operation of the modelling language, against NumPy on numbers."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from numpy_calls import CALLS, COMPLEX, NAMES, SHAPES

import dcopt as dc
from dcopt._bridge._session import Session
from dcopt._modelling._operands import operand
from dcopt._modelling._program import Program, evaluate

VARIABLES = {
    name: dc.Variable(shape, name=name, complex=name in COMPLEX)
    for name, shape in SHAPES.items()
}


def draw(variable, rng):
    parts = rng.uniform(0.2, 0.9, (2, *variable.shape))
    return parts[0] + 1j * parts[1] if np.iscomplexobj(variable) else parts[0]


@pytest.mark.parametrize("call", CALLS)
def test_value(call, rng):
    values = {name: draw(variable, rng) for name, variable in VARIABLES.items()}
    expected = np.asarray(eval(call, {**NAMES, **values}))
    expression = operand(eval(call, {**NAMES, **VARIABLES}))
    assert expression.shape == expected.shape
    assert np.iscomplexobj(expression) == np.iscomplexobj(expected)
    stored = pickle.loads(pickle.dumps(expression))
    assert repr(stored) == repr(expression)
    point = {VARIABLES[name]: value for name, value in values.items()}
    assert_allclose(evaluate(stored, point), expected, rtol=1e-10, atol=1e-12)


def slope(expression, point, weights, direction):
    """The core's derivative of sum(weights * expression) along a direction."""
    program = Program([expression])
    if not program.layout.variables:
        return 0
    with Session() as session:
        handle, number = program.create(session, lambda: point)
        arguments = dict(program=handle, expression=number(expression))
        flat = np.array(weights, expression._numbers).reshape(-1).view(float)
        arguments.update(x=program.layout.pack(point), weights=flat)
        gradient = session.read(session.run("gradient", arguments), "x")
    return gradient @ program.layout.pack(direction)


def difference(function, step=1e-6):
    return (function(step) - function(-step)) / (2 * step)


@pytest.mark.parametrize("call", CALLS)
def test_derivative(call, rng):
    expression = operand(eval(call, {**NAMES, **VARIABLES}))
    point, direction = ({x: draw(x, rng) for x in VARIABLES.values()} for _ in range(2))
    weights = draw(expression, rng)

    def along(step):
        moved = {x.name: point[x] + step * direction[x] for x in point}
        return np.vdot(weights, eval(call, {**NAMES, **moved})).real

    found = slope(expression, point, weights, direction)
    assert found == pytest.approx(difference(along), rel=1e-5, abs=1e-6)

"""Random expressions: values against NumPy, derivatives against differences, and the
answers to random models against the model as it was written."""

import numpy as np
import pytest
from hypothesis import example, given, note, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from random_models import TOTALS, RandomProgram
from test_operations import difference, slope

import dcopt as dc
from dcopt._modelling._program import evaluate

SEEDS = st.integers(0, 2**32)


@settings(max_examples=150)
@given(SEEDS)
def test_values_and_derivatives(seed):
    program = RandomProgram(seed)
    last = program.chain(1 + seed % 6)
    note(str(program))
    expression, variables = program.run(program.variables)[last], program.variables
    point = {variables[name]: value for name, value in program.point.items()}
    assert_allclose(evaluate(expression, point), program.values[last], 1e-9, 1e-10)

    weights, direction = program.rng.normal(size=expression.shape), program.draw()

    def along(step):
        moved = {name: x + step * direction[name] for name, x in program.point.items()}
        return np.sum(weights * program.run(moved)[last])

    change = {variables[name]: value for name, value in direction.items()}
    found = slope(expression, point, weights, change)
    assert found == pytest.approx(difference(along), rel=1e-4, abs=1e-5)


class RandomModel:
    """A sum of random chains on a box. Its constraints hold at the program's point."""

    def __init__(self, seed):
        self.program = program = RandomProgram(seed)
        rng = program.rng
        self.parts = [
            self._total(rng.integers(1, 4)) for _ in range(rng.integers(1, 4))
        ]
        self.rows = []
        for _ in range(rng.choice(3, p=[0.4, 0.4, 0.2])):
            is_equality = rng.random() < 0.25
            name = self._total(2) if is_equality else program.chain(rng.integers(1, 3))
            sign = 0 if is_equality else rng.choice([-1, 1])
            self.rows.append((name, sign, program.values[name] + 0.1 * sign))

    def __str__(self):
        rows = [
            f"{n} {('==', '<=', '>=')[s]} {level.tolist()}" for n, s, level in self.rows
        ]
        return f"{self.program}\n  minimise {' + '.join(self.parts)} under {rows}"

    def solve(self, **options):
        names = self.program.run(self.program.variables)
        objective = sum(names[part] for part in self.parts)
        constraints = [
            (names[name] == level, names[name] <= level, names[name] >= level)[sign]
            for name, sign, level in self.rows
        ]
        # A variable that no chain uses is in the model all the same.
        constraints += [x >= -1 for x in self.program.variables.values()]
        return dc.minimize_dc(objective, constraints=constraints, options=options)

    def judge(self, point):
        """The objective and the largest violation, by NumPy."""
        names = self.program.run(point)
        gaps = [(names[name] - level, sign) for name, sign, level in self.rows]
        excess = [np.max(gap * sign if sign else abs(gap)) for gap, sign in gaps]
        return sum(names[part] for part in self.parts), max([0, *excess])

    def steepest_sampled_slope(self, point, radius, samples=60):
        """Over nearby points that violate the constraints no more than this one."""
        value, violation = self.judge(point)
        slopes = [0]
        for _ in range(samples):
            share = self.program.rng.choice([0.3, 1])
            moved = {
                name: np.clip(point[name] + radius * d * (abs(d) >= 1 - share), -1, 1)
                for name, d in self.program.draw().items()
            }
            other, excess = self.judge(moved)
            if excess <= violation:
                slopes.append((other - value) / radius)
        return min(slopes)

    def _total(self, length):
        return self.program.add(TOTALS, self.program.chain(length))


def check_answer(model, result):
    point = {name: result.value(x) for name, x in model.program.variables.items()}
    value, violation = model.judge(point)
    assert all(abs(x).max() <= 1 for x in point.values())
    assert result.fun == pytest.approx(value, rel=1e-8, abs=1e-8)
    if result.success:
        assert violation < 1e-5
        # A slope that is real shows at every radius, and curvature only at large ones.
        slopes = [model.steepest_sampled_slope(point, r) for r in (1e-3, 1e-4)]
        assert max(slopes) > -0.02 * (1 + abs(value))


@settings(max_examples=40)
@given(SEEDS)
@example(42)
def test_the_answer_is_that_of_the_model_as_written(seed):
    model = RandomModel(seed)
    note(str(model))
    # A solve that is cut short must be truthful too.
    check_answer(model, model.solve(max_time=0.25))

"""Problems of Hock and Schittkowski (1981), by their numbers, with known optima."""

from typing import Callable, NamedTuple, Optional

import numpy as np


class Program(NamedTuple):
    """Each function takes the variables one by one. Inequalities are >= 0."""

    objective: Callable
    start: list
    optimum: float
    eq: Optional[Callable] = None
    ineq: Optional[Callable] = None
    bounds: Optional[list] = None


PROGRAMS = {
    6: Program(lambda a, b: (1 - a) ** 2, [-1.2, 1], 0, lambda a, b: 10 * (b - a * a)),
    7: Program(
        lambda a, b: np.log(1 + a * a) - b,
        [2, 2],
        -np.sqrt(3),
        lambda a, b: (1 + a * a) ** 2 + b * b - 4,
    ),
    10: Program(
        lambda a, b: a - b,
        [-10, 10],
        -1,
        ineq=lambda a, b: 1 - 3 * a * a + 2 * a * b - b * b,
    ),
    14: Program(
        lambda a, b: (a - 2) ** 2 + (b - 1) ** 2,
        [2, 2],
        9 - 2.875 * np.sqrt(7),
        lambda a, b: a - 2 * b + 1,
        lambda a, b: 1 - a * a / 4 - b * b,
    ),
    18: Program(
        lambda a, b: a * a / 100 + b * b,
        [2, 2],
        5,
        ineq=lambda a, b: [a * b - 25, a * a + b * b - 25],
        bounds=[(2, 50), (0, 50)],
    ),
    26: Program(
        lambda a, b, c: (a - b) ** 2 + (b - c) ** 4,
        [-2.6, 2, 2],
        0,
        lambda a, b, c: (1 + b * b) * a + c**4 - 3,
    ),
    35: Program(
        lambda a, b, c: 9 + 2 * a * (a + b + c - 4) + 2 * b * (b - 3) + c * (c - 4),
        [0.5] * 3,
        1 / 9,
        ineq=lambda a, b, c: 3 - a - b - 2 * c,
        bounds=[(0, None)] * 3,
    ),
    37: Program(
        lambda a, b, c: -a * b * c,
        [10] * 3,
        -3456,
        ineq=lambda a, b, c: [72 - a - 2 * b - 2 * c, a + 2 * b + 2 * c],
        bounds=[(0, 42)] * 3,
    ),
    39: Program(
        lambda a, b, c, d: -a,
        [2] * 4,
        -1,
        lambda a, b, c, d: [b - a**3 - c * c, a * a - b - d * d],
    ),
    40: Program(
        lambda a, b, c, d: -a * b * c * d,
        [0.8] * 4,
        -0.25,
        lambda a, b, c, d: [a**3 + b * b - 1, a * a * d - c, d * d - b],
    ),
    43: Program(
        lambda a, b, c, d: a * (a - 5) + b * (b - 5) + c * (2 * c - 21) + d * (d + 7),
        [0] * 4,
        -44,
        ineq=lambda a, b, c, d: [
            8 - a * (a + 1) - b * (b - 1) - c * (c + 1) - d * (d - 1),
            10 - a * (a - 1) - 2 * b * b - c * c - d * (2 * d - 1),
            5 - 2 * a * (a + 1) - b * (b - 1) - c * c + d,
        ],
    ),
    65: Program(
        lambda a, b, c: (a - b) ** 2 + (a + b - 10) ** 2 / 9 + (c - 5) ** 2,
        [-5, 5, 0],
        0.9535288567,
        ineq=lambda a, b, c: 48 - a * a - b * b - c * c,
        bounds=[(-4.5, 4.5), (-4.5, 4.5), (-5, 5)],
    ),
    71: Program(
        lambda a, b, c, d: a * d * (a + b + c) + c,
        [1, 5, 5, 1],
        17.0140173,
        lambda a, b, c, d: a * a + b * b + c * c + d * d - 40,
        lambda a, b, c, d: a * b * c * d - 25,
        [(1, 5)] * 4,
    ),
    78: Program(
        lambda *x: np.prod(x),
        [-2, 1.5, 2, -1, -1],
        -2.91970041,
        lambda a, b, c, d, e: [
            a * a + b * b + c * c + d * d + e * e - 10,
            b * c - 5 * d * e,
            a**3 + b**3 + 1,
        ],
    ),
}

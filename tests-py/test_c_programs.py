"""Programs of expressions as a C caller writes them, mistakes included."""

import re
from ctypes import byref, c_char_p, c_int64

import numpy as np
import pytest
from test_c_interface import (  # noqa: F401
    FOLDER,
    INT64S,
    INVALID_ARGUMENT,
    INVALID_HANDLE,
    OK,
    array,
    call,
    core,
    handle,
    make,
)

NAMES = re.findall(r"DCOPT_OP_(\w+)", (FOLDER / "dcopt.h").read_text())
X = ("variable", [], [0, 2, 3])


def encode(*instructions):
    code = []
    for name, operands, parameters in instructions:
        code += [NAMES.index(name.upper()), len(operands), len(parameters)]
        code += [*operands, *parameters]
    return array(code, INT64S)


def read(source, name):
    out, length = np.empty(1000), c_int64()
    assert core.read(source, name, 0, out.ctypes.data, out.size, byref(length)) == OK
    return out[: length.value]


def test_the_header_numbers_the_operations_as_the_library_does():
    text = c_char_p()
    assert core.text(0, b"operations", 0, byref(text)) == OK
    assert text.value.decode().upper().split() == NAMES


def test_value_and_gradient(make):  # noqa: F811
    code = encode(
        X,
        ("view", [0], [2, 3, 2, -1, 3]),
        ("constant", [], [0, 1, 2]),
        ("matmul", [1, 2], []),
        ("sin", [3], []),
    )
    program = make(b"program", code=code, numbers=array([9, 2, -1]))
    x, weights = np.arange(6.0), np.array([1.0, 2, 3])
    inner = x.reshape(2, 3)[:, ::-1].T @ [2, -1]
    given = dict(program=handle(program), expression=4, x=array(x))
    value = make(b"value", core.run, **given)
    gradient = make(b"gradient", core.run, weights=array(weights), **given)
    np.testing.assert_allclose(read(value, b"x"), np.sin(inner))
    slopes = np.outer([2, -1], weights * np.cos(inner))[:, ::-1]
    np.testing.assert_allclose(read(gradient, b"x"), slopes.ravel())


@pytest.mark.parametrize(
    "instruction, words",
    [
        (("add", [0, 1], []), "operand"),
        (("add", [0, -1], []), "operand"),
        (("add", [0], []), "add cannot take 1 operands"),
        (("variable", [], [0, 0]), "empty"),
        (("variable", [0, 0], [0]), "constants"),
        (("constant", [], [0, 1, 2]), "within numbers"),
        (("constant", [], [1, 2**62]), "within numbers"),
        (("view", [0], [0, 3, 3]), "within its array"),
        (("view", [0], [1, 3, -1]), "within its array"),
        (("view", [0], [0, 2, 2**40]), "32 bits"),
        (("gather", [0], [1, 2, 0, 6]), "outside"),
        (("gather", [0], [1, 2, 0]), "indices"),
        (("gather", [0], [5, 2]), "gather cannot"),
        (("reshape", [0], [2**20, 2**20]), "2^31"),
        (("concatenate", [], [0]), "at least one"),
        (("sum", [0], [1, -1]), "twice"),
        (("fft", [0], [2]), "axis 2"),
        (("logdet", [0], []), "square"),
    ],
)
def test_a_bad_instruction_is_named(instruction, words):
    code, numbers = encode(X, instruction), array([1, 2])
    assert call(core.create, b"program", code=code, numbers=numbers)[0] == (
        INVALID_ARGUMENT
    )
    message = core.last_error().decode()
    assert "Instruction 1" in message and words in message


def test_bad_calls(make):  # noqa: F811
    program = handle(make(b"program", code=encode(X, ("equal", [0, 0], []))))
    for action, arguments in [
        (b"value", dict(expression=0, x=array([1]))),
        (b"value", dict(expression=1, x=array(range(6)))),
        (b"gradient", dict(expression=0, x=array(range(6)), weights=array([1]))),
        (b"minimize", dict(objective=0)),
        (b"maximize", dict(objective=2)),
    ]:
        outcome = call(core.run, action, program=program, **arguments)
        assert outcome[0] == INVALID_ARGUMENT
    code = encode(X, ("term", [0], [0]))
    assert call(core.create, b"program", code=code)[0] == INVALID_HANDLE


def test_garbled_code_is_refused_or_evaluated():
    rng = np.random.default_rng(0)
    for _ in range(3000):
        counts = rng.integers(0, 3, 2)
        tail = [rng.integers(-1, len(NAMES) + 1), *counts]
        tail += [*rng.integers(0, 2, counts[0]), *rng.integers(-1, 4, counts[1])]
        code = [*encode(X, ("variable", [], [1, 3])).held, *tail]
        code = array(code[: len(code) - (rng.random() < 0.1)], INT64S)
        outcome, program = call(core.create, b"program", code=code)
        assert outcome in (OK, INVALID_ARGUMENT, INVALID_HANDLE), core.last_error()
        if outcome != OK:
            continue
        given = dict(program=handle(program), expression=2, x=array(range(12)))
        outcome, value = call(core.run, b"value", **given)
        assert outcome in (OK, INVALID_ARGUMENT), core.last_error()
        core.release(value)
        core.release(program)

"""The functions of dcopt.h as a C caller sees them, mistakes included."""

import ctypes
import re
from ctypes import byref, c_char_p, c_double, c_int32, c_int64, c_void_p
from pathlib import Path

import numpy as np
import pytest

import dcopt
from dcopt._bridge._library import library

OK, INVALID_ARGUMENT, OUT_OF_MEMORY, CALLBACK_FAILED, INVALID_HANDLE = range(5)
NUMBER, INTEGER, TEXT, HANDLE, DOUBLES, INT32S, INT64S, CALLBACK = range(1, 9)
FOLDER = Path(dcopt.__file__).parent / "_lib"
core = library()


class Arg(ctypes.Structure):
    _fields_ = [
        ("name", c_char_p),
        ("type", c_int32),
        ("ndim", c_int32),
        ("number", c_double),
        ("integer", c_int64),
        ("data", c_void_p),
        ("shape", c_void_p),
    ]


def number(value):
    return Arg(type=NUMBER, number=value)


def handle(value):
    return Arg(type=HANDLE, integer=value)


def array(values, kind=DOUBLES, **fields):
    held = np.array(values, {DOUBLES: "f8", INT32S: "i4", INT64S: "i8"}[kind])
    arg = Arg(
        **{"type": kind, "integer": held.size, "data": held.ctypes.data, **fields}
    )
    arg.held = held
    return arg


def call(function, name, **arguments):
    for key, value in arguments.items():
        if isinstance(value, int):
            arguments[key] = Arg(type=INTEGER, integer=value)
        arguments[key].name = key.encode()
    packed, result = (Arg * len(arguments))(*arguments.values()), c_int64(-1)
    code = function(name, ctypes.cast(packed, c_char_p), len(packed), byref(result))
    assert (result.value == 0) == (code != OK)
    return code, result.value


@pytest.fixture
def make():
    made = []

    def make(name, function=core.create, **arguments):
        code, result = call(function, name, **arguments)
        assert code == OK, core.last_error()
        made.append((result, arguments))
        return result

    yield make
    for result, _ in made:
        assert core.release(result) == OK


@pytest.fixture
def term(make):
    return make(b"SquaredDistance", M=array([3, -1]))


@pytest.fixture
def result(make, term):
    return make(b"minimize", core.run, objective=handle(term))


def test_the_library_exports_what_the_header_declares():
    declared = re.findall(r"\b(dcopt_\w+)\(", (FOLDER / "dcopt.h").read_text())
    (path,) = FOLDER.glob(f"libdcopt-{dcopt._bridge._library.chosen_build()}.*")
    loaded = ctypes.CDLL(str(path))
    loaded.dcopt_function_table.restype = ctypes.POINTER(c_void_p)
    exported = [ctypes.cast(loaded[name], c_void_p).value for name in declared[:-1]]
    assert len(exported) >= 8
    assert loaded.dcopt_function_table()[: len(exported)] == exported


def test_read_never_writes_past_the_capacity(result):
    out, length = np.full(3, 7.0), c_int64()
    for capacity, expected in [(-1, [7, 7, 7]), (1, [7, 7, 7]), (2, [3, -1, 7])]:
        assert (
            core.read(result, b"x", 0, out.ctypes.data, capacity, byref(length)) == OK
        )
        assert length.value == 2
        np.testing.assert_allclose(out, expected, atol=1e-5)


def test_null_pointers(term, result):
    out, nameless = c_int64(), ctypes.cast((Arg * 1)(), c_char_p)
    for function in core.create, core.run:
        assert function(None, None, 0, byref(out)) == INVALID_ARGUMENT
        assert function(b"Simplex", None, 0, None) == INVALID_ARGUMENT
        assert function(b"Simplex", None, 1, byref(out)) == INVALID_ARGUMENT
        assert function(b"Simplex", nameless, 1, byref(out)) == INVALID_ARGUMENT
        assert function(b"Simplex", nameless, -1, byref(out)) == INVALID_ARGUMENT
    codes = [
        core.summarise(result, 0, None),
        core.read(result, None, 0, None, 0, byref(out)),
        core.read(result, b"x", 0, None, 0, None),
        core.read(result, b"x", 0, None, 2, byref(out)),
        core.text(result, None, 0, byref(out)),
        core.text(result, b"message", 0, None),
        core.use_lapack(b"nothing", None, None, None),
        call(core.create, b"Smooth", fun=Arg(type=CALLBACK))[0],
        call(core.create, b"L1", lam=Arg(type=DOUBLES, integer=3))[0],
        call(core.run, b"minimize", objective=handle(term), method=Arg(type=TEXT))[0],
    ]
    assert codes == [INVALID_ARGUMENT] * len(codes)


@pytest.mark.parametrize("which", ["null", "negative", "invented", "stale"])
def test_dead_handles(which):
    stale = call(core.create, b"Simplex")[1]
    assert core.release(stale) == OK
    dead = dict(null=0, negative=-1, invented=2**62, stale=stale)[which]
    room = ctypes.create_string_buffer(64)
    codes = [
        core.release(dead),
        core.summarise(dead, 0, room),
        core.read(dead, b"x", 0, None, 0, room),
        call(core.create, b"Max", terms=array([dead], INT64S))[0],
        call(core.run, b"minimize", objective=handle(dead))[0],
    ]
    assert codes == [INVALID_HANDLE] * len(codes)
    assert b"objective" in core.last_error()


def test_mistyped_handles(term, result):
    room = ctypes.create_string_buffer(64)
    codes = [
        core.summarise(term, 0, room),
        core.text(term, b"message", 0, room),
        call(core.run, b"minimize", objective=handle(result))[0],
        call(core.create, b"Support", set=handle(term))[0],
        call(core.create, b"LeastSquares", A=handle(term), b=array([1]))[0],
    ]
    assert codes == [INVALID_HANDLE] * len(codes)


def test_a_term_outlives_the_handles_of_its_parts(make):
    part = call(core.create, b"L1", lam=number(2))[1]
    total = make(b"sum", terms=array([part], INT64S), weights=array([3]))
    assert core.release(part) == OK
    value = make(b"value", core.run, term=handle(total), x=array([1, -1]))
    out = c_double()
    assert core.read(value, b"x", 0, byref(out), 1, byref(c_int64())) == OK
    assert out.value == 12


def dense(**changes):
    return b"dense", {
        "entries": array([1, 2, 3, 4]),
        "rows": 2,
        "columns": 2,
        **changes,
    }


def sparse(indices, starts):
    indices, starts = array(indices, INT32S), array(starts, INT32S)
    _, arguments = dense(entries=array([1, 2]), indices=indices, starts=starts)
    return b"sparse", arguments


EXTENTS = np.array([2**31, 2**31, 3, 3], np.int64)


@pytest.mark.parametrize(
    "case, words",
    [
        (dense(rows=-1), "rows"),
        (dense(rows=0), "empty"),
        (dense(rows=3), "shorter"),
        (dense(columns=2**31), "columns"),
        (dense(rows=2**31 - 2, columns=2**31 - 2), "shorter"),
        (dense(stride=2**63 - 1), "shorter"),
        (dense(stride=-2), "stride"),
        (dense(rows=number(1.5)), "rows"),
        (dense(entries=array([1], integer=-1)), "entries"),
        (dense(entries=array([1], integer=2**62)), "entries"),
        (dense(entries=array([1, 2, 3, 4], INT32S)), "entries"),
        (dense(colour=1), "colour"),
        (sparse([0, 2], [0, 1, 2]), "indices"),
        (sparse([0, -1], [0, 1, 2]), "indices"),
        (sparse([0, 1], [0, 2, 1]), "pointer"),
        (sparse([0, 1], [0, 1, 3]), "pointer"),
        (sparse([0, 1], [0, 2]), "pointer"),
        ((b"L1", {}), "lam"),
        ((b"L1", {"lam": Arg(type=99)}), "lam"),
        ((b"L1", {"lam": array([1], integer=2**40)}), "lam"),
        ((b"L1", {"lam": array([1], ndim=-1, shape=EXTENTS.ctypes.data)}), "lam"),
        ((b"L1", {"lam": array([1], ndim=2, shape=EXTENTS.ctypes.data)}), "lam"),
        ((b"L1", {"lam": array([1], ndim=2, shape=EXTENTS[2:].ctypes.data)}), "shape"),
        ((b"Lasso", {}), "Lasso"),
    ],
)
def test_impossible_arguments_are_named(case, words):
    assert call(core.create, case[0], **case[1])[0] == INVALID_ARGUMENT
    assert words in core.last_error().decode()


def test_indices_and_names_outside_a_result(result):
    length = c_int64()
    for name, index in [(b"multipliers", 0), (b"minimum", -1), (b"y", 0)]:
        assert (
            core.read(result, name, index, None, 0, byref(length)) == INVALID_ARGUMENT
        )


@pytest.mark.parametrize("reply", [0, 2, -1])
def test_a_failing_callback_ends_the_solve(make, reply):
    function = ctypes.CFUNCTYPE(c_int32, c_void_p)(lambda _: reply)
    fun = Arg(type=CALLBACK, data=ctypes.cast(function, c_void_p))
    objective = handle(make(b"Smooth", fun=fun))
    code, _ = call(core.run, b"minimize", objective=objective, x0=array([1]))
    assert code == CALLBACK_FAILED


def test_a_path_beyond_memory(make):
    loss = make(b"SquaredDistance", M=array(np.ones(10**5)))
    penalty = make(b"L1", lam=number(1))

    @ctypes.CFUNCTYPE(c_int32, ctypes.POINTER(c_int64))
    def answer(fields):
        fields[9] = penalty
        return 1

    function = Arg(type=CALLBACK, data=ctypes.cast(answer, c_void_p))
    arguments = dict(loss=handle(loss), penalty=function, n_lams=2**30)
    assert call(core.run, b"solve_path", **arguments)[0] == OUT_OF_MEMORY


def test_a_method_takes_an_array_only_where_it_can(make, term):
    name = ctypes.create_string_buffer(b"sdcam")
    method = Arg(type=TEXT, data=ctypes.addressof(name))
    given = {"objective": handle(term), "method": method}
    result = make(b"minimize", core.run, feasible=array([1, 1]), **given)
    out, length = np.zeros(2), c_int64()
    assert core.read(result, b"x", 0, out.ctypes.data, 2, byref(length)) == OK
    np.testing.assert_allclose(out, [3, -1], atol=1e-5)
    for option, message in ("lambda0", b"2 entries"), ("shrink", b"must be a number"):
        code, _ = call(core.run, b"minimize", **given, **{option: array([0.1, 0.2])})
        assert code == INVALID_ARGUMENT and message in core.last_error()

"""The library inside a process: signals, threads, fork, limits and exit.

Each case runs in an interpreter of its own, so that a hang or a crash is a failure.
"""

import contextlib
import os
import signal
import subprocess
import sys
import textwrap

import pytest

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs fork and /proc")
posix = pytest.mark.skipif(os.name != "posix", reason="sends itself signals")

PRELUDE = """
import gc, mmap, multiprocessing, os, signal, sys, threading, time
import numpy as np
from dcopt import *

rng = np.random.default_rng(0)
A, b = rng.normal(size=(300, 900)), rng.normal(size=300)  # large enough for threads


def solves(lam=30.0, **options):
    x = minimize_dc(LeastSquares(A, b) + L1(lam), tol=1e-9, options=options).x
    v = x - A.T @ (A @ x - b)
    return bool(x.any()) and np.allclose(x, v - v.clip(-lam, lam), atol=1e-5)


def endless(loss=None):
    # Tiny steps toward zero, where rounding never stalls them: some ten million.
    loss = loss or LeastSquares(A.T, np.zeros(900))
    options = {"lipschitz": 4e6, "atol": 1e-300, "maxiter": 10**15}
    minimize_dc(loss, np.ones(300), method="pdca", options=options)
    raise AssertionError("the solve ended")


def endless_starts():
    minimize_dc(LeastSquares(A, b) + L0(5), options={"n_starts": 10**9})


def interrupt(solve):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    assert solves()  # so that the signal meets a solve, and not the loading
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    np.testing.assert_raises(KeyboardInterrupt, solve)
    assert solves()


def in_child(work):
    pid = os.fork()
    if pid == 0:
        sys.exit(0 if work() else 1)  # an ordinary exit, with all its handlers
    return os.waitpid(pid, 0)[1] == 0


def in_background(work):
    threading.Thread(target=work, daemon=True).start()


def workers():
    tasks = os.listdir("/proc/self/task")
    return sum("dcopt" in open(f"/proc/self/task/{t}/comm").read() for t in tasks)
"""

FOUR_GB = "import resource; resource.setrlimit(resource.RLIMIT_AS, (4 << 30,) * 2)"


@pytest.fixture
def run(tmp_path):
    def run(code, before="", **variables):
        script = tmp_path / "case.py"
        script.write_text(before + PRELUDE + textwrap.dedent(code))
        # OpenBLAS has troubles of its own with fork and with address limits.
        environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
        environment.pop("OMP_NUM_THREADS", None)
        with subprocess.Popen(
            [sys.executable, "-W", "ignore::DeprecationWarning", script],
            env={**environment, **variables},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        ) as process:
            try:
                output, errors = process.communicate(timeout=120)
            except subprocess.TimeoutExpired:
                with contextlib.suppress(AttributeError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.kill()
                raise
        assert (process.returncode, errors) == (0, "")
        return output.strip()

    return run


def processors():
    return len(os.sched_getaffinity(0))


@posix
@pytest.mark.parametrize("solve", ["endless", "endless_starts"])
def test_ctrl_c_ends_a_solve(run, solve):
    run(f"interrupt({solve}); interrupt({solve})")


@posix
def test_ctrl_c_in_a_callable(run):
    run(
        """
        interrupt(lambda: endless(Smooth(lambda x: time.sleep(1000))))
        fun, jac = lambda x: np.sum((x @ A) ** 2) / 2, lambda x: A @ (x @ A)
        interrupt(lambda: endless(Smooth(fun, jac)))
        """
    )


@linux
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_within_one_product(run, order, threads):
    # Reading these 128 GB of zeros takes no memory, but leaves page tables behind.
    page_tables_kb = run(
        f"""
        n = 1 << 17
        zeros = mmap.mmap(-1, 8 * n * n, mmap.MAP_PRIVATE, mmap.PROT_READ)
        zeros.madvise(mmap.MADV_NOHUGEPAGE)
        huge = np.frombuffer(zeros).reshape((n, n), order="{order}")
        loss, options = LeastSquares(huge, np.ones(n)), dict(threads={threads})
        interrupt(lambda: minimize_dc(loss + L1(1), np.ones(n), options=options))
        print(open("/proc/self/status").read().split("VmPTE:")[1].split()[0])
        """
    )
    whole_matrix_kb = 8 * 2**34 / 512 / 1024
    assert int(page_tables_kb) < whole_matrix_kb / 8


def test_concurrent_solves_match_serial_ones(run):
    run(
        """
        from concurrent.futures import ThreadPoolExecutor
        loss = LeastSquares(A, b)
        own = Smooth(lambda x: x @ x, lambda x: 2 * x)
        terms = [loss + MCP(20 + i) + (own if i % 2 else 0) for i in range(8)]
        solve = lambda term: minimize_dc(term).x
        with ThreadPoolExecutor(4) as pool:
            assert np.array_equal([*pool.map(solve, terms)], [*map(solve, terms)])
        """
    )


@linux
def test_fork_after_a_solve_for_three_generations(run):
    run(
        """
        def family(depth):
            assert solves(n_starts=3)
            return not depth or in_child(lambda: family(depth - 1))

        assert family(3) and solves()
        assert in_child(lambda: in_child(solves))
        with multiprocessing.get_context("fork").Pool(2) as pool:
            assert all(pool.map(solves, [25, 30, 35]))
        """
    )


@linux
def test_fork_while_other_threads_solve(run):
    run(
        """
        def churn():
            while True:
                minimize_dc(SquaredDistance(np.ones(100_000)) + L1(0.5))

        in_background(endless)
        in_background(churn)
        for _ in range(8):
            assert in_child(solves)
        """
    )


@linux
def test_fork_inside_a_callback(run):
    run(
        """
        def callback(x):
            with multiprocessing.get_context("fork").Pool(1) as pool:
                assert pool.apply(solves)
            raise StopIteration

        assert minimize_dc(LeastSquares(A, b) + L1(9), callback=callback).status == 99
        """
    )


def test_spawned_workers_take_terms_and_return_results(run):
    run(
        """
        if __name__ == "__main__":
            term = LeastSquares(A, b) + MCP(30)
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                result = pool.apply(minimize_dc, [term])
            np.testing.assert_array_equal(result.x, minimize_dc(term).x)
        """
    )


@linux
def test_four_gigabytes_of_address_space(run):
    run(
        """
        assert solves(n_starts=3)
        assert in_child(lambda: solves(n_starts=3) and in_child(solves))
        np.ones(10**8)  # the runtime has left room for the user's data
        import scipy.sparse
        wide = scipy.sparse.csr_matrix(([1.0], [5], [0, 1]), shape=(1, 10**8))
        np.testing.assert_raises(MemoryError, minimize_dc, LeastSquares(wide, [1]))
        assert solves()
        """,
        before=FOUR_GB,
    )


@linux
def test_too_little_address_space_is_a_memory_error(run):
    run(
        """
        import resource
        A.T @ b  # OpenBLAS retries for ever if it cannot get its buffer
        used = int(open("/proc/self/statm").read().split()[0]) * mmap.PAGESIZE
        resource.setrlimit(resource.RLIMIT_AS, (used + (50 << 20), -1))
        np.testing.assert_raises_regex(MemoryError, "ulimit", solves)
        resource.setrlimit(resource.RLIMIT_AS, (used + (400 << 20), -1))
        assert solves(n_starts=3)
        """
    )


@linux
def test_a_problem_beyond_memory_is_refused_before_it_is_touched(run):
    if os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") > 2**39:
        pytest.skip("the problem would fit")
    run(
        """
        def watch():
            while int(open("/proc/self/statm").read().split()[1]) < 2**18:
                time.sleep(0.01)
            os.write(2, b"a gigabyte was touched")
            os._exit(1)

        import scipy.sparse
        in_background(watch)
        wide = scipy.sparse.csr_matrix(([1.0], [5], [0, 1]), shape=(1, 2 * 10**9))
        loss = LeastSquares(wide, [1])
        for solve in (
            lambda: minimize_dc(loss + L1(1)),
            lambda: minimize_dc(loss, bounds=Box(0, 1)),
            lambda: minimize_dc(L2(1), constraints=[Affine(wide, [1])]),
            lambda: minimize_dc(loss, constraints=[L1(1) <= 1]),
            lambda: solve_path(loss, L1),
            lambda: LeastSquares(np.broadcast_to(1.0, (10**6, 10**6)), np.ones(10**6)),
        ):
            np.testing.assert_raises(MemoryError, solve)
        assert solves()
        """
    )


def test_the_baseline_build_solves(run):
    shown = run("assert solves(); show_config()", DCOPT_BUILD="baseline")
    assert "baseline build" in shown and "AVX2" not in shown


def test_an_unknown_build_is_named(run):
    code = "np.testing.assert_raises_regex(ImportError, 'DCOPT_BUILD', solves)"
    run(code, DCOPT_BUILD="avx9")


@pytest.mark.parametrize(
    "work",
    [
        "endless",
        "endless_starts",
        "lambda: endless(Smooth(lambda x: np.sum((x @ A) ** 2)))",
    ],
)
def test_exit_while_a_daemon_thread_solves(run, work):
    run(f"assert solves(); in_background({work}); time.sleep(0.3)")


def test_exit_from_a_callable_and_a_solve_at_exit(run):
    code = """
        import atexit
        atexit.register(lambda: print(solves()))
        minimize_dc(lambda x: sys.exit(0), [1.0])
        print("not reached")
        """
    assert run(code) == "True"


@linux
def test_threads_follow_the_option(run):
    code = """
        for threads in (1, 2):
            assert solves(threads=threads, n_starts=3)
            print(workers())
        """
    assert run(code).split() == ["0", str(min(processors(), 2) - 1)]


@linux
@pytest.mark.parametrize(
    "before, variables",
    [
        ("", {"OMP_NUM_THREADS": "1"}),
        ("import os; os.environ['OMP_NUM_THREADS'] = '1,4'", {}),
        ("import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])", {}),
    ],
)
def test_threads_follow_the_environment(run, before, variables):
    code = """
        assert solves(threads=1)
        started = len(os.listdir("/proc/self/task"))
        assert solves(n_starts=3) and workers() == 0
        assert len(os.listdir("/proc/self/task")) == started
        show_config()
        """
    assert "threads: 1\n" in run(code, before, **variables)

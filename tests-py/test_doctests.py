"""The examples in the package's docstrings."""

import doctest
import importlib
import pkgutil

import numpy as np
import pytest

import dcopt

NAMES = {"np": np, **{name: getattr(dcopt, name) for name in dcopt.__all__}}
MODULES = [m.name for m in pkgutil.walk_packages(dcopt.__path__, "dcopt.")]
EXAMPLES = {
    test.name: test
    for name in MODULES
    for test in doctest.DocTestFinder().find(
        importlib.import_module(name), extraglobs=NAMES
    )
    if test.examples
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_docstring(name):
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    assert runner.run(EXAMPLES[name]).failed == 0


def test_the_entry_point_has_an_example():
    assert any(name.endswith(".minimize_dc") for name in EXAMPLES)

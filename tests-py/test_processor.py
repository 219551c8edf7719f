"""The choice between the fast build and the baseline."""

import pytest
from dcopt._bridge import _processor

ALL = {"movbe", "bmi1", "bmi2", "abm"}


def missing():
    raise AttributeError


@pytest.mark.parametrize(
    "glibc, kernel, expected",
    [
        (lambda: ALL, lambda: ALL - {"abm"}, True),
        (lambda: ALL - {"abm"}, lambda: ALL, False),
        (missing, lambda: ALL - {"movbe"}, False),
        (missing, lambda: ALL, True),
        (missing, missing, True),
    ],
)
def test_the_processor_is_believed_before_the_kernel(
    monkeypatch, glibc, kernel, expected
):
    monkeypatch.setattr(_processor, "_has_avx2_and_fma", lambda: True)
    monkeypatch.setattr(_processor, "_from_glibc", glibc)
    monkeypatch.setattr(_processor, "_from_kernel", kernel)
    assert _processor.runs_avx2_build() == expected


def test_glibc_reports_every_feature_that_the_kernel_lists():
    try:
        found, listed = _processor._from_glibc(), _processor._from_kernel()
    except (OSError, AttributeError, StopIteration, TypeError):
        pytest.skip("needs glibc 2.33 on x86")
    assert listed <= found

"""einsum, as transposes and matrix products."""

from __future__ import annotations

import math
import string
from typing import Any

import numpy as np

from .._common._arrays import Shape
from ._dispatch import implements
from ._entrywise import common_shape
from ._expression import Expression
from ._indexing import permuted, reshaped, strides_of, view
from ._operands import operand
from ._products import matmul
from ._reductions import reduced
from ._shapes import broadcast_to


@implements("einsum")
def _einsum(subscripts: Any, *operands: Any, optimize: Any = False) -> Any:
    """Contracts the operands in pairs, from the left."""
    if not isinstance(subscripts, str):
        raise TypeError("einsum needs its subscripts as text on an expression.")
    arrays = [operand(array) for array in operands]
    # NumPy checks the subscripts, on arrays of one entry.
    np.einsum(subscripts, *(np.ones((1,) * array.ndim) for array in arrays))
    inputs, output = _spelled_out(subscripts, [array.ndim for array in arrays])
    extents: dict[str, Shape] = {}
    for labels, array in zip(inputs, arrays):
        for label, extent in zip(labels, array.shape):
            extents[label] = common_shape("einsum", extents.get(label, ()), (extent,))
    arrays = [
        broadcast_to(array, [extents[label][0] for label in labels])
        for labels, array in zip(inputs, arrays)
    ]
    result, held = arrays[0], inputs[0]
    for i in range(1, len(arrays)):
        later = output + "".join(inputs[i + 1 :])
        result, held = _contracted(result, held, arrays[i], inputs[i], later)
    return _arranged(result, held, output)


def _spelled_out(subscripts: str, ranks: list[int]) -> tuple[list[str], str]:
    """The labels of each operand and of the result, with letters for the dots."""
    text, arrow, output = subscripts.replace(" ", "").partition("->")
    inputs = text.split(",")
    spare = "".join(letter for letter in string.ascii_letters if letter not in text)
    hidden = [rank - len(own.replace("...", "")) for own, rank in zip(inputs, ranks)]
    if not arrow:
        once = [label for label in text if label.isalpha() and text.count(label) == 1]
        output = "..." + "".join(sorted(once))
    most = max(hidden)
    inputs = [
        own.replace("...", spare[most - n : most]) for own, n in zip(inputs, hidden)
    ]
    return inputs, output.replace("...", spare[:most])


def _arranged(a: Expression, labels: str, wanted: str) -> Expression:
    """Takes the diagonal of a repeated label, and sums over those not wanted."""
    order = "".join(dict.fromkeys(wanted + labels))
    if len(order) == len(labels):
        a = permuted(a, [labels.index(label) for label in order])
    else:
        steps = list(zip(labels, strides_of(a.shape)))
        strides = [sum(step for own, step in steps if own == label) for label in order]
        a = view(a, 0, tuple(a.shape[labels.index(label)] for label in order), strides)
    return reduced("sum", a, range(len(wanted), len(order)))


def _contracted(a: Expression, left: str, b: Expression, right: str, later: str) -> Any:
    extents = dict(zip(left + right, a.shape + b.shape))

    def labels(in_left: bool, in_right: bool, is_kept: bool) -> str:
        role = in_left, in_right, is_kept
        return "".join(
            c for c in extents if (c in left, c in right, c in later) == role
        )

    def joined(x: Expression, own: str, *groups: str) -> Expression:
        shape = tuple(math.prod(extents[c] for c in group) for group in groups)
        return reshaped(_arranged(x, own, "".join(groups)), shape[not groups[0] :])

    shared, inner = labels(True, True, True), labels(True, True, False)
    rows, columns = labels(True, False, True), labels(False, True, True)
    a, b = joined(a, left, shared, rows, inner), joined(
        b, right, shared, inner, columns
    )
    kept = shared + rows + columns
    product = matmul(a, b) if inner else a * b
    return reshaped(product, tuple(extents[c] for c in kept)), kept

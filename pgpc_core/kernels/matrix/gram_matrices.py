"""From a fixed channel to its precoder, by way of one Gram matrix for each class of antennas."""

import math
from typing import Annotated

import numpy as np

from ...arrays import Complexes, Floats, Indices
from ..budgets.pricing import price, sum_usage
from ..budgets.waterfill import water_fill
from ..compile import kernel, vector_kernel
from ..shapes import Matrices, Members, Parents, PerAntenna, PerNode, Precoders
from .gram_newton import Grams, UnitPrices

Classes = Annotated[Indices, "tx"]
"""Each antenna's class, or -1 if a budget of zero switches it off."""


@kernel
def price_classes(
    parent: Parents, budgets: PerNode, needed: PerNode, most: int
) -> tuple[Annotated[Indices, "dual"], Classes, UnitPrices]:
    """The nodes that get a dual, each antenna's class, and its prices; none, if over `most`."""
    first, count, classes = budgets.size - parent.size, 0, 0
    nodes, column = np.empty(budgets.size, np.int64), np.empty(budgets.size, np.int64)
    class_under, class_of = np.empty(budgets.size, np.int64), np.empty(parent.size, np.int64)
    for node in range(budgets.size):
        nodes[count], column[node], class_under[node] = node, count, -1
        count += needed[node] > 0
    count *= count <= most
    unit_prices = np.zeros((count, count))
    for i in range(parent.size if count else 0):
        own, group = first + i, parent[i]
        innermost = own if needed[own] > 0 else group if needed[group] > 0 else 0
        is_on = budgets[own] > 0 and budgets[group] > 0
        if is_on and class_under[innermost] < 0:
            class_under[innermost] = classes
            for node in (own, group, 0):
                if needed[node] > 0:
                    unit_prices[classes, column[node]] = 1 / budgets[node]
            classes += 1
        class_of[i] = class_under[innermost] if is_on else -1
    return nodes[:count], class_of, unit_prices[:classes]


@vector_kernel
def gram_matrices(
    matrices: Matrices, class_of: Classes, classes: int, scale: float, gains: PerAntenna
) -> Grams:
    """Times `scale`. Each antenna's gain is added to `gains`."""
    count, rows, width = matrices.shape
    grams = np.empty((count, classes * rows, rows), np.complex128)
    # An entry's terms, antenna by antenna, are summed for every class by one product.
    parts, terms = np.empty((rows, 2, width)), np.empty((rows * (rows + 1), width))
    membership, sums = np.zeros((width, classes)), np.empty((len(terms), classes))
    for i in range(width):
        membership[i, class_of[i]] = scale if class_of[i] >= 0 else 0.0
    for k in range(count):
        entry = 0
        for a in range(rows):
            for i in range(width):
                parts[a, 0, i], parts[a, 1, i] = matrices[k, a, i].real, matrices[k, a, i].imag
            for b in range(a + 1):
                real, imag = terms[entry], terms[entry + 1]
                for i in range(width):
                    real[i] = parts[a, 0, i] * parts[b, 0, i] + parts[a, 1, i] * parts[b, 1, i]
                for i in range(width):
                    imag[i] = parts[a, 1, i] * parts[b, 0, i] - parts[a, 0, i] * parts[b, 1, i]
                entry += 2
            for i in range(width):
                gains[i] += real[i]
        np.dot(terms, membership, sums)
        entry = 0
        for a in range(rows):
            for b in range(a + 1):
                for j in range(classes):
                    value = complex(sums[entry, j], sums[entry + 1, j] * (a != b))
                    grams[k, j * rows + a, b], grams[k, j * rows + b, a] = value, value.conjugate()
                entry += 2
    return grams


@kernel
def first_duals(
    gains: PerAntenna, parent: Parents, members: Members, budgets: PerNode, duals: PerNode
) -> None:
    """Up to a common factor, those of a large array, whose powers go as gain / price^2."""
    tx, usage, marginals = parent.size, np.zeros(budgets.size), np.zeros(parent.size)
    powers = usage[usage.size - tx :]
    subchannels, owners = np.empty((tx, 3)), np.empty(tx, np.int64)
    water_fill(marginals, gains, parent, members, budgets, powers, subchannels, owners)
    for i in range(tx):
        marginals[i] = math.sqrt(gains[i] / powers[i]) if powers[i] > 0 else 0.0
    sum_usage(parent, usage)
    price(marginals, usage, parent, budgets, duals)


@vector_kernel
def set_beams(
    matrices: Matrices,
    amplitudes: PerAntenna,
    bases: Annotated[Complexes, "subcarrier row row"],
    gains: Annotated[Floats, "subcarrier row"],
    precoder: Precoders,
) -> tuple[int, PerAntenna]:
    """To diag(amplitudes) H^H basis diag(gains)^1/2.

    Returns the streams up to the last one on, and the powers that an amplitude of 0 held back.
    """
    (count, rows, width), streams, demand = matrices.shape, 0, np.zeros(amplitudes.size)
    # Each beam's real and imaginary coefficients, applied to H by one real product.
    left, turned = np.empty((2 * rows, rows)), np.empty((2 * rows, 2 * width))
    for k in range(count):
        for s in range(rows):
            streams = max(streams, (s + 1) * (gains[k, s] > 0))
            root = math.sqrt(gains[k, s])
            for a in range(rows):
                left[2 * s, a] = root * bases[k, a, s].real
                left[2 * s + 1, a] = root * bases[k, a, s].imag
        np.dot(left, matrices[k].view(np.float64), turned)
        for i in range(width):
            amplitude = amplitudes[i]
            for s in range(rows):
                real = turned[2 * s, 2 * i] + turned[2 * s + 1, 2 * i + 1]
                imag = turned[2 * s + 1, 2 * i] - turned[2 * s, 2 * i + 1]
                precoder[k, i, s] = complex(amplitude * real, amplitude * imag)
                if not amplitude:
                    demand[i] += real * real + imag * imag
    return streams, demand

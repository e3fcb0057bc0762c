"""Works out the coefficients of the CPU's maths functions, which stand in runtime-cpu/prelude/elementary*.hpp.

It prints each list as C++. A test checks that the prelude has exactly these numbers. The end points of a fit decide its
last bits, and so the bits of users' results. That is why some look more particular than they need be.
"""

import struct
from collections.abc import Callable

import mpmath
from mpmath import mpf

mpmath.mp.dps = 60

Function = Callable[[mpf], mpf]


def chebyshev_fit(function: Function, low: float, high: float, terms: int) -> list[float]:
    """The coefficients of the polynomial that meets a function at the Chebyshev nodes, the highest first."""
    return [float(term) for term in reversed(mpmath.chebyfit(function, [low, high], terms, asc=True))]


def tail_of(odd: Function) -> Function:
    """For an odd function f(x) = x + x^3 g(x^2), this gives g."""
    return lambda square: (odd(mpmath.sqrt(square)) - mpmath.sqrt(square)) / square**1.5


def scaled_erfc(place: mpf) -> mpf:
    """The P in erfc(x) = exp(-x^2) u P(1 - 2 u), where u = 4 / (x + 4)."""
    u = (1 - place) / 2
    x = 4 / u - 4
    return mpmath.erfc(x) * mpmath.exp(x * x) / u


def erf_over_x(square: mpf) -> mpf:
    return mpmath.erf(mpmath.sqrt(square)) / mpmath.sqrt(square)


def rational_for_exp() -> list[float]:
    """The a to e in tanh(r / 4) = r (r^4 + a r^2 + b) / (c r^4 + d r^2 + e), for |r| <= ln(2).

    The two sides meet at zero, and at the four outer pairs of eleven Chebyshev nodes.
    """
    limit = mpmath.log(2) * 1.0001
    nodes = [limit * mpmath.cos(mpmath.pi * (index + 0.5) / 11) for index in range(4)]
    points = [(mpf(0), mpf(1) / 4)] + [(r * r, mpmath.tanh(r / 4) / r) for r in nodes]
    equations = [[square, 1, -ratio * square**2, -ratio * square, -ratio] for square, ratio in points]
    constants = [-(square**2) for square, _ in points]
    return [float(one) for one in mpmath.lu_solve(mpmath.matrix(equations), mpmath.matrix(constants))]


def rational_for_two_to_the() -> list[float]:
    """The same function of r / (2 ln(2)), so that its argument is an exponent of two."""
    powers = (2, 4, 1, 3, 5)
    return [float(one / (2 * mpmath.log(2)) ** power) for one, power in zip(rational_for_exp(), powers, strict=True)]


def in_parts(number: mpf, count: int) -> list[float]:
    """A number as a sum of doubles, each of which holds what the ones before it could not."""
    parts: list[float] = []
    for _ in range(count):
        parts.append(float(number - mpmath.fsum(parts)))
    return parts


def log_two_for_pow() -> list[float]:
    """ln(2) in two parts. The first has 40 bits, so that its product with any exponent is exact."""
    head = mpmath.floor(mpmath.log(2) * 2**40) / 2**40
    return [float(head), float(mpmath.log(2) - head)]


def coefficients() -> dict[str, list[float]]:
    """Each list, by the function of the prelude that has it. A range a little wider than needed allows for rounding."""
    return {
        "small_sine": chebyshev_fit(tail_of(mpmath.sin), 0, (mpmath.pi / 2) ** 2 * 1.0001, 8),
        "scaled_exp": [float(mpf(2) ** (mpf(sixteenths) / 16)) for sixteenths in range(16)],
        "exp, to reduce its argument": [-part for part in reversed(in_parts(mpmath.log(2), 2))],
        "exp, without AVX-512": rational_for_exp(),
        "two_to_the, without AVX-512": rational_for_two_to_the(),
        "atanh_tail": chebyshev_fit(lambda square: 2 * tail_of(mpmath.atanh)(square), 0, mpf("0.04"), 8),
        "pow": log_two_for_pow(),
        "shifted_sine": [-part for part in reversed(in_parts(mpmath.pi, 3))],
        "atan2": chebyshev_fit(tail_of(mpmath.atan), 0, mpmath.tan(mpmath.pi / 8) ** 2 * 1.001, 11),
        "erfc": chebyshev_fit(scaled_erfc, -1, 0.76, 22),
        "erf": chebyshev_fit(erf_over_x, 0, 0.75**2, 11),
        "tanh": chebyshev_fit(tail_of(mpmath.tanh), mpf("1e-15"), mpf("0.55") ** 2, 10),
        "sinh": chebyshev_fit(tail_of(mpmath.sinh), 0, 1, 7),
    }


def to_float(number: float | mpf) -> float:
    return float(struct.unpack("f", struct.pack("f", float(number)))[0])


def in_floats(number: mpf, count: int) -> list[float]:
    parts: list[float] = []
    for _ in range(count):
        parts.append(to_float(number - mpmath.fsum(parts)))
    return parts


def float_coefficients() -> dict[str, list[float]]:
    """The same for elementary32.hpp."""
    lists = {
        "small_sine": chebyshev_fit(tail_of(mpmath.sin), 0, (mpmath.pi / 2) ** 2 * 1.001, 4),
        "small_power_of_two": chebyshev_fit(lambda r: mpmath.expm1(r * mpmath.log(2)) / r, -0.5, 0.5, 6),
        "exp": in_floats(1 / mpmath.log(2), 2),
        "log": chebyshev_fit(lambda square: 2 * tail_of(mpmath.atanh)(square), 0, mpf("0.04"), 3),
        "shifted_sine": [-part for part in reversed(in_floats(mpmath.pi, 3))],
        "erfc": chebyshev_fit(scaled_erfc, -1, 0.45, 9),
        "erf": chebyshev_fit(erf_over_x, 0, 0.75**2, 6),
        "tanh": chebyshev_fit(tail_of(mpmath.tanh), mpf("1e-15"), mpf("0.55") ** 2, 4),
        "sinh": chebyshev_fit(tail_of(mpmath.sinh), 0, 1, 3),
    }
    return {f"{name}, in float": [to_float(number) for number in numbers] for name, numbers in lists.items()}


if __name__ == "__main__":
    for name, numbers in (coefficients() | float_coefficients()).items():
        print(f"// {name}\n{{{', '.join(number.hex() for number in numbers)}}}\n")

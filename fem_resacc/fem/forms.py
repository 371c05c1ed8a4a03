"""The weak forms of the transposed problem, for the trial function u and the test function w.

Both assemblers run these and nothing else. The weight e^(−U) is part of the measure.
"""

from skfem import BilinearForm
from skfem.assembly.form.form import FormExtraParams as Coefficients
from skfem.element import DiscreteField as Field
from skfem.helpers import dot, grad, jump, mul

from ..util.arrays import Array


def times(tensor: Array, vector: Array) -> Array:
    """A number or a matrix, applied to a vector."""
    return mul(tensor, vector) if tensor.ndim > vector.ndim else tensor * vector


@BilinearForm
def mass(u: Field, w: Field, at: Coefficients) -> Array:
    return at.capacity * u * w


@BilinearForm
def diffusion(u: Field, w: Field, at: Coefficients) -> Array:
    return dot(times(at.diffusivity, grad(u)), grad(w))


@BilinearForm
def advection(u: Field, w: Field, at: Coefficients) -> Array:
    return -dot(at.velocity, grad(u)) * w


@BilinearForm
def reaction(u: Field, w: Field, at: Coefficients) -> Array:
    return at.rate * u * w


@BilinearForm
def transmission(u: Field, w: Field, at: Coefficients) -> Array:
    return at.permeability * jump(at, u, w)[0] * jump(at, u, w)[1]

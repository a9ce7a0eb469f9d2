"""Gaussian processes that are sums of parts, each over some of the columns. Slow to import."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, DotProduct, Kernel, Matern, WhiteKernel

from twin.units import Floats

LengthScales = dict[int, float | tuple[float, float]]

TUNED_ON = 150  # rows: tuning takes the cube of their number, many times over
OUTLIER_SIGMAS = 4.0


class MaternOver(Matern):
    """A Matérn kernel over some of the columns."""

    def __init__(
        self, columns: Sequence[int], length_scale: Any, length_scale_bounds: Any, nu: float
    ) -> None:
        super().__init__(length_scale, length_scale_bounds, nu)
        self.columns = columns

    def __call__(self, X: Floats, Y: Floats | None = None, eval_gradient: bool = False) -> Any:
        other = None if Y is None else Y[:, self.columns]
        return super().__call__(X[:, self.columns], other, eval_gradient)


class LinearOver(DotProduct):
    """A linear kernel over some of the columns."""

    def __init__(self, columns: Sequence[int]) -> None:
        super().__init__(0.0, "fixed")
        self.columns = columns

    def __call__(self, X: Floats, Y: Floats | None = None, eval_gradient: bool = False) -> Any:
        other = None if Y is None else Y[:, self.columns]
        return super().__call__(X[:, self.columns], other, eval_gradient)

    def diag(self, X: Floats) -> Floats:
        """The kernel's value between each row and itself."""
        return super().diag(X[:, self.columns])


def part(sizes: tuple[float, float], length_scales: LengthScales, nu: float = 2.5) -> Kernel:
    """A Matérn kernel over some columns, whose sigma is tuned between the two `sizes`.

    `length_scales` is each column's length scale, or the two between which it is tuned.
    """
    bounds = np.array([np.broadcast_to(scale, 2) for scale in length_scales.values()], float)
    scales, tuned = np.sqrt(bounds.prod(axis=1)), bool(np.ptp(bounds, axis=1).any())
    size = ConstantKernel(sizes[0] * sizes[1], (sizes[0] ** 2, sizes[1] ** 2))
    return size * MaternOver(list(length_scales), scales, bounds if tuned else "fixed", nu)


def tuned(
    kernel: Kernel, x: Floats, y: Floats, noise: Floats, scatter: tuple[float, float]
) -> Kernel:
    """The kernel with the variances and length scales of greatest likelihood, plus white noise.

    `noise` is each row's known standard deviation, and `scatter` bounds one that they share.
    """
    kernel += WhiteKernel(scatter[0] * scatter[1], (scatter[0] ** 2, scatter[1] ** 2))
    some = np.sort(np.random.default_rng(0).permutation(len(y))[:TUNED_ON])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the bounds are meant to bind
        process = GaussianProcessRegressor(kernel, alpha=noise[some] ** 2, optimizer=_roughly)
        return process.fit(x[some], y[some]).kernel_


def _roughly(cost: Callable, start: Floats, bounds: Floats) -> tuple[Floats, float]:
    """A likelihood is flat near its top, and the last steps up it change no prediction."""
    options = {"ftol": 1e-3, "gtol": 0.3, "maxfun": 30}
    found = minimize(cost, start, method="L-BFGS-B", jac=True, bounds=bounds, options=options)
    return found.x, found.fun


def fit(kernel: Kernel, x: Floats, y: Floats, noise: Floats) -> GaussianProcessRegressor:
    """The process fitted to these rows, less the outliers that all the others contradict."""
    process = GaussianProcessRegressor(kernel, alpha=noise**2, optimizer=None).fit(x, y)
    # Leave-one-out errors in closed form: Rasmussen and Williams (2006), equation 5.12.
    inverse_root = solve_triangular(process.L_, np.eye(len(y)), lower=True)
    innovation = abs(process.alpha_) / np.linalg.norm(inverse_root, axis=0)
    kept = innovation <= max(OUTLIER_SIGMAS, np.quantile(innovation, 0.8))
    if kept.all():
        return process
    return process.set_params(alpha=noise[kept] ** 2).fit(x[kept], y[kept])


def first_part(process: GaussianProcessRegressor, x: Floats) -> tuple[Floats, Floats, Kernel]:
    """The posterior of the kernel's first summand alone, at `x`.

    Returns its mean, a root of the covariance that the data explains, and its prior kernel.
    """
    kernel = process.kernel_
    while not isinstance(kernel.k1, ConstantKernel):
        kernel = kernel.k1
    between = kernel(x, process.X_train_)
    return between @ process.alpha_, solve_triangular(process.L_, between.T, lower=True), kernel

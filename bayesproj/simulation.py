"""Draws from a model's priors, and case files made from them."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from pytensor.graph.traversal import ancestors
from scipy.special import expit

from bayesproj.engine.tape import evaluate
from bayesproj.graph import Graph, build
from bayesproj.lazy import Tensor, pm
from bayesproj.predict import Array
from bayesproj.sampling import as_dataset

if TYPE_CHECKING:
    from bayesproj.fit import Fit


def prior_draws(source: "Fit | Graph", count: int = 1000, seed: int = 1) -> xr.Dataset:
    """Draws of every parameter from its prior, shaped like `Fit.posterior` with one chain."""
    if not isinstance(source, Graph):
        source = build(source.resolved, source.cases, source.cases.last_period)
    drawn: dict[Tensor, Array] = {}
    for variable in source.model.free_RVs:
        # A stream for each variable, so that changing one prior leaves the others' draws alone.
        rng = np.random.default_rng([seed, 0, *variable.name.encode()])
        drawn[variable] = _draw(variable, drawn, count, rng)
    return as_dataset(source.model, {x.name: values for x, values in drawn.items()}, chains=1)


def _draw(
    variable: Tensor, earlier: dict[Tensor, Array], count: int, rng: np.random.Generator
) -> Array:
    """Through the distribution's NumPy sampler, since `pm.draw` would compile for seconds."""
    op, size = variable.owner.op, (count, *variable.type.shape)
    tensors = list(op.dist_params(variable.owner))
    parents = {x: earlier[x] for x in ancestors(tensors, blockers=earlier) if x in earlier}
    parameters = evaluate(tensors, parents, count if parents else 1)
    if type(op).__name__ == "LogitNormal":  # PyMC makes this class anew for each variable
        return np.asarray(expit(rng.normal(*parameters, size)))
    if hasattr(op, "rng_fn"):
        return np.asarray(op.rng_fn(rng, *parameters, size), dtype=float)
    return np.reshape(pm.draw(variable, count, random_seed=rng), size)

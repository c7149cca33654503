"""The log likelihood and log prior of a fit's draws, in the form that ArviZ takes."""

from collections.abc import Callable

import pymc as pm
import xarray as xr

from bayesproj.errors import InputError
from bayesproj.fit import Fit
from bayesproj.graph import Graph, build, name_outputs
from bayesproj.lazy import Tensor
from bayesproj.predict import Draws
from bayesproj.sampling import as_dataset

type Extend = Callable[[pm.Model], object] | None


def log_likelihood(fit: Fit, extend: Extend = None) -> xr.Dataset:
    """One variable for each set of observations, with a value for each observation and draw.

    A `pm.Potential` counts as a likelihood unless its name ends in `prior`. For a fit that was
    given `extend`, give the same function here.
    """
    graph = _graph(fit, extend)
    return _at_draws(fit, graph, _likelihood_terms(graph.model))


def log_prior(fit: Fit, extend: Extend = None) -> xr.Dataset:
    """One variable for each of the posterior's, on its own scale and with its own shape."""
    graph = _graph(fit, extend)
    return _at_draws(fit, graph, _prior_terms(graph.model))


def with_densities(fit: Fit, extend: Extend = None) -> xr.DataTree:
    """Groups `posterior`, `sample_stats`, `log_likelihood` and `log_prior`, for LOO and psense."""
    graph = _graph(fit, extend)
    return xr.DataTree.from_dict(
        {
            "posterior": fit.posterior,
            "sample_stats": fit.sample_stats,
            "log_likelihood": _at_draws(fit, graph, _likelihood_terms(graph.model)),
            "log_prior": _at_draws(fit, graph, _prior_terms(graph.model)),
        }
    )


def _graph(fit: Fit, extend: Extend) -> Graph:
    if extend is None:
        graph = fit.past_graph
    else:  # a new one, since the fit's own is shared
        graph = build(fit.resolved, fit.cases, fit.cases.last_period)
        name_outputs(graph)
        with graph.model:
            extend(graph.model)
    if unmatched := set(map(str, fit.posterior)) ^ {rv.name for rv in graph.model.free_RVs}:
        raise InputError(
            f"the fit and its model differ in the variable '{min(unmatched)}'. If the fit was "
            "given `extend`, give the same function here; otherwise fit again with this version."
        )
    return graph


def _likelihood_terms(model: pm.Model) -> list[Tensor]:
    return [*model.observed_RVs, *(x for x in model.potentials if not x.name.endswith("prior"))]


def _prior_terms(model: pm.Model) -> list[Tensor]:
    return [*model.free_RVs, *(x for x in model.potentials if x.name.endswith("prior"))]


def _at_draws(fit: Fit, graph: Graph, terms: list[Tensor]) -> xr.Dataset:
    """The very graph that was sampled, without Jacobians, at the unconstrained draws."""
    model, draws = graph.model, Draws.of(graph, fit.posterior, fit.seed)
    points = draws.evaluate({rv.name: _unconstrained(model, rv) for rv in model.free_RVs})
    at = Draws({model.rvs_to_values[rv]: points[rv.name] for rv in model.free_RVs}, draws.count)
    densities = model.logp(terms, jacobian=False, sum=False)
    values = at.evaluate({term.name: x for term, x in zip(terms, densities, strict=True)})
    return as_dataset(model, values, fit.posterior.sizes["chain"])


def _unconstrained(model: pm.Model, variable: Tensor) -> Tensor:
    transform = model.rvs_to_transforms[variable]
    return variable if transform is None else transform.forward(variable, *variable.owner.inputs)

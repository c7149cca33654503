"""Draw from any PyMC model's posterior with nutpie."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import xarray as xr
from numpy.typing import NDArray
from nutpie.compile_pymc import CompiledPyMCModel
from pymc.initial_point import make_initial_point_expression
from threadpoolctl import threadpool_limits

from bayesproj.engine.cache import compiled_kernel
from bayesproj.engine.coordinates import find_coordinates
from bayesproj.engine.tape import Tape, evaluate
from bayesproj.engine.trace import NotCovered
from bayesproj.errors import InputError

Array = NDArray[np.float64]
# The coordinates are nearly right already, so only clear departures from them are worth learning.
_LOW_RANK = {"adaptation": "low_rank", "mass_matrix_eigval_cutoff": 2.0, "mass_matrix_gamma": 10.0}
_MOST_FOR_LOW_RANK = 130  # parameters; its tuning costs about their cube
_STATS = ["diverging", "energy", "logp", "n_steps", "step_size", "depth"]


@dataclass(frozen=True)
class Run:
    """One run of the sampler."""

    draws: int
    tune: int
    chains: int
    cores: int
    target_accept: float


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Posterior:
    """A model made ready to sample, on the fast path if the kernel covers its graph."""

    def __init__(self, model: pm.Model, threads: int = 1) -> None:
        self.model = model
        self.tape: Tape | None = None
        try:
            self.start = _initial_values(model)
            logp = model.logp()
            self.tape = Tape({x: at.shape for x, at in self.start.items()}, [logp], gradient=True)
        except NotCovered:
            self._compiled = nutpie.compile_pymc_model(model)
            return
        with threadpool_limits(1):
            self.coordinates = new = find_coordinates(
                model, self.start, self.tape.value_and_gradient
            )
        self._inputs = {new.point: new.point.type.shape}
        target = [logp + new.log_jacobian]
        self.whitened = Tape(self._inputs, target, True, threads, through=new.values)
        self._compiled = _for_nutpie(self.whitened)

    def sample(self, run: Run, seed: int, progress: bool) -> tuple[xr.Dataset, xr.Dataset]:
        """The free variables' draws, and the sampler's statistics."""
        with threadpool_limits(1):
            trace = _run(self._compiled, run, seed, progress)
        stats, variables = trace["sample_stats"].to_dataset()[_STATS], self.model.free_RVs
        names = [variable.name for variable in variables]
        if self.tape is None:
            return trace["posterior"].to_dataset()[names], stats
        points = trace["posterior"]["point"].to_numpy().reshape(run.chains * run.draws, -1)
        constrained = self.model.replace_rvs_by_values(variables)
        values = Tape(self._inputs, constrained, through=self.coordinates.values).at_points(points)
        return as_dataset(self.model, dict(zip(names, values, strict=True)), run.chains), stats


def _for_nutpie(tape: Tape) -> CompiledPyMCModel:
    """nutpie's own wrapper for compiled PyMC models, pointed at the kernel."""
    size, kernel = tape.dimensions, compiled_kernel()
    return CompiledPyMCModel(
        dims={},
        compiled_logp_func=kernel.logp,
        compiled_expand_func=kernel.copy_point,
        initial_point_func=lambda seed: np.random.default_rng(seed).uniform(-2, 2, size),
        shared_data={},
        shared_var_keys={},
        user_data=tape.header,
        n_expanded=size,
        shape_info=(["point"], None, [(size,)]),
        logp_func=tape,  # keeps the memory that the header points to alive
        expand_func=None,
        _n_dim=size,
        _shapes={"point": (size,)},
        _coords={},
    )


def as_dataset(model: pm.Model, draws: dict[str, Array], chains: int) -> xr.Dataset:
    """Flat draws of a model's variables, with its dimensions and coordinates."""
    variables: dict[str, Any] = {}
    for name, values in draws.items():
        unnamed = [f"{name}_dim_{axis}" for axis in range(values.ndim - 1)]
        dims = ("chain", "draw", *(model.named_vars_to_dims.get(name) or unnamed))
        variables[name] = (dims, values.reshape(chains, len(values) // chains, *values.shape[1:]))
    data = xr.Dataset(variables)
    return data.assign_coords(
        {dim: list(model.coords.get(dim) or range(size)) for dim, size in data.sizes.items()}
    )


def _initial_values(model: pm.Model) -> dict[Any, Array]:
    """PyMC's usual starting point, worked out without compiling it."""
    expressions = make_initial_point_expression(
        free_rvs=model.free_RVs,
        rvs_to_transforms=model.rvs_to_transforms,
        initval_strategies=model.rvs_to_initial_values,
        jitter_rvs=set(),
        return_transformed=True,
    )
    values = evaluate(expressions, {}, 1)
    return {model.rvs_to_values[rv]: x[0] for rv, x in zip(model.free_RVs, values, strict=True)}


def _run(compiled: Any, run: Run, seed: int, progress: bool) -> xr.DataTree:
    options = _LOW_RANK if compiled.n_dim <= _MOST_FOR_LOW_RANK else {}
    # Left to wait by itself, nutpie would answer Ctrl-C with half a sample, as if it were whole.
    sampler = nutpie.sample(
        compiled, seed=seed, progress_bar=progress, save_warmup=False, blocking=False,
        **vars(run), **options,
    )  # fmt: skip
    try:
        return sampler.wait()
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    except RuntimeError as error:
        if "initial" not in str(error).lower():
            raise
        raise InputError(
            "the model gives these data no chance at all, so sampling cannot start. Look for a "
            "fixed value that rules out some cases, such as a start after the first case."
        ) from error

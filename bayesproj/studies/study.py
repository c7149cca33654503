"""`Study`: refit a model under other assumptions, one at a time or over a grid."""

from collections.abc import Iterator, Mapping
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import model_validator

from bayesproj.cases.table import Cases
from bayesproj.cases.wording import naming
from bayesproj.defaults import last_forecast_period, resolve
from bayesproj.errors import InputError
from bayesproj.graph import build
from bayesproj.inference import quantities
from bayesproj.model import Model
from bayesproj.modelfile import find_file, read_toml
from bayesproj.settings import Settings, setting
from bayesproj.simulation import prior_draws
from bayesproj.studies.jobs import content_key, fit_job
from bayesproj.studies.runner import Job, run_jobs
from bayesproj.studies.study_keys import changed
from bayesproj.studies.study_results import BASE, OWN_COLUMNS, StudyResult, Variant, tidy_table
from bayesproj.studies.study_targets import Target, usual_targets

MOST_VARIANTS = 5000
_KEPT_DRAWS = 4000


class Assumption(Settings):
    """One thing to vary: a `key` and its `values`, or `choices` that each change several keys."""

    name: str = setting("", "What to call it. By default its key.")
    key: str | None = setting(None, "A key of the model, such as `therapy.1.hazard_ratio`.")
    values: tuple[Any, ...] = setting((), "What to set that key to, in turn.")
    choices: dict[str, dict[str, Any]] = setting({}, "Or a table of changes for each named choice.")

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        by_key = self.key and self.values and not self.choices
        if not by_key and (self.key or self.values or not (self.choices and self.name)):
            raise ValueError("give `key` and `values`, or else `name` and `choices`.")
        if len(self.changes) < len(self.values) or BASE in self.choices:
            raise ValueError(f"each choice must differ from the others, and from '{BASE}'.")
        return self

    @property
    def label(self) -> str:
        return self.name or str(self.key)

    @property
    def changes(self) -> dict[str, dict[str, Any]]:
        return self.choices or {_in_words(x): {str(self.key): x} for x in self.values}


def _in_words(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_in_words(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        is_range = len(value) == 2 and all(isinstance(x, int | float) for x in value)
        return (" to " if is_range else "; ").join(map(_in_words, value)) or "none"
    return str(value)


class Study(Settings):
    """A study file holds the same keys, with `model` as a file, a shipped name or a table."""

    title: str = setting("Sensitivity study", "A name for the report.")
    about: str = setting("", "A paragraph for the report.")
    model: Model = setting({}, "The model to vary.")
    base: dict[str, Any] = setting({}, "Changes to that model which hold for every fit.")
    design: Literal["one_at_a_time", "grid"] = setting("one_at_a_time", "`grid` crosses them all.")
    vary: tuple[Assumption, ...] = setting(..., "The assumptions to vary.", min_length=1)
    results: tuple[Target, ...] = setting((), "By default a forecast, a nowcast and infections.")

    @model_validator(mode="after")
    def _variants_are_valid(self) -> Self:
        labels = [assumption.label for assumption in self.vary]
        for label in labels:
            if labels.count(label) > 1 or label in OWN_COLUMNS:
                raise ValueError(f"vary: the name '{label}' is taken. Give another `name`.")
        count = (prod if self.design == "grid" else sum)([len(x.changes) for x in self.vary])
        if count > MOST_VARIANTS:
            raise ValueError(f"that is {count:,} fits, and the limit is {MOST_VARIANTS:,}.")
        self.variants()
        return self

    @classmethod
    def load(cls, path: str | Path) -> "Study":
        """Read a study file, or a shipped study by its name, such as `studies/harris-tail`."""
        file = find_file(path)
        values = read_toml(file)
        with naming(file):
            if "vary" not in values:
                raise InputError("a study needs a [[vary]] table. For a model, use `forecast`.")
            if isinstance(name := values.get("model"), str):
                beside = file.parent / name
                values["model"] = Model.load(beside if beside.is_file() else name)
            return cls(**values)

    def variants(self) -> list[Variant]:
        """The base, then each model to set beside it."""
        with naming(BASE):
            base = changed(self.model, self.base)
        changes = {assumption.label: assumption.changes for assumption in self.vary}
        found = [Variant(BASE, {}, base)]
        for choices in self._combinations():
            name, model = "; ".join(f"{key}: {x}" for key, x in choices.items()), base
            with naming(name):
                for label, choice in choices.items():
                    model = changed(model, changes[label][choice])
            found.append(Variant(name, choices, model))
        return found

    def _combinations(self) -> Iterator[dict[str, str]]:
        options = [[(x.label, choice) for choice in x.changes] for x in self.vary]
        if self.design == "grid":
            return map(dict, product(*options))
        return (dict([pair]) for pairs in options for pair in pairs)

    def run(
        self,
        source: Any = None,
        reading: Mapping[str, Any] | None = None,
        *,
        seed: int = 1,
        **options: Any,
    ) -> StudyResult:
        """Fit every variant. `source`, a file, frame or `Cases`, replaces the model's own data.

        Options go to `run_jobs`: `folder` to resume from, `workers`, `scheduler`, `progress`.
        """
        variants = self.variants()
        data = _read(variants, source, reading or {})
        targets = self._targets(variants[0].model, data[BASE])
        jobs = _jobs(variants, data, sorted({target.source for target in targets.values()}))
        distinct = {job.name: job for job in jobs.values()}
        outcome = run_jobs(distinct.values(), seed=seed, title="Refitting", **options)
        table = tidy_table(
            variants, {name: job.name for name, job in jobs.items()}, outcome, targets
        )
        return StudyResult(self, data[BASE], table, seed, len(distinct), len(outcome.reused))

    def _targets(self, model: Model, cases: Cases) -> dict[str, Target]:
        """Tried on a draw from the prior, so that a slip shows before the fits and not after."""
        resolved, cases = resolve(model, cases)
        graph = build(resolved, cases, last_forecast_period(model, cases, None))
        paths = quantities(resolved, cases, graph, prior_draws(graph, 1), seed=1)
        targets = self.results or usual_targets(paths, cases, resolved.delay is not None)
        with naming("results"):
            for target in targets:
                target.draws(paths)
        return {target.label(paths): target for target in targets}


def _read(variants: list[Variant], source: Any, reading: Mapping[str, Any]) -> dict[str, Cases]:
    """Each variant's cases, which differ only if it changes a key under [data]."""
    if isinstance(source, Cases):
        if any(variant.model.data != variants[0].model.data for variant in variants):
            raise InputError("this study changes how data are read. Give it the file, not Cases.")
        return {variant.name: source for variant in variants}
    models = {repr(variant.model.data): variant.model for variant in variants}
    read = {key: model.read_cases(source, **reading) for key, model in models.items()}
    return {variant.name: read[repr(variant.model.data)] for variant in variants}


def _jobs(variants: list[Variant], data: dict[str, Cases], wanted: list[str]) -> dict[str, Job]:
    """Each variant's job. Variants that come to the same model share the first one's."""
    jobs, by_content = {}, {}
    for name, _, model in variants:
        with naming(name):
            resolved, cases = resolve(model, data[name])
        key = content_key(resolved.model_dump(mode="json", exclude={"data", "title"}), cases)
        if key not in by_content:
            by_content[key] = fit_job(
                name, model, data[name], quantities=wanted, max_draws=_KEPT_DRAWS
            )
        jobs[name] = by_content[key]
    return jobs

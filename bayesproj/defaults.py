"""The defaults that depend on the data, and the checks that a model suits its data."""

from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from bayesproj.cases import coarsen, require_fittable
from bayesproj.cases.calendar import PERIODS_PER_YEAR, Step
from bayesproj.cases.spelling import parse_period
from bayesproj.cases.table import TOTAL, Cases
from bayesproj.components.cd4_defaults import defaults_for_cd4
from bayesproj.components.curves import Curve, Free, RandomWalk, Smooth
from bayesproj.components.definition import Completeness
from bayesproj.components.delay import USUAL_MAX_DELAY, Delay, FreeDelay
from bayesproj.components.incubation import Weibull
from bayesproj.errors import InputError, nearest
from bayesproj.model import Model, When
from bayesproj.settings import Settings

LEAD_YEARS = 4  # infections start this long before the first case
MATURE_LEAD_YEARS = 15  # or before the data, if those begin in mid-epidemic
FORECAST_YEARS = 3
MOST_STEPS = 2000


class Part(NamedTuple):
    """The groups that follow one model, and the keys in which it differs from the main one."""

    model: Model
    groups: list[str]
    own_keys: frozenset[str]


def resolve(model: Model, cases: Cases) -> tuple[Model, Cases]:
    """The model with nothing left open, and the cases on a step that it can use."""
    if not isinstance(cases, Cases):
        raise InputError("the cases must be read first: pass bayesproj.read_cases(file_or_frame).")
    if model.extrapolation is None and cases.calendar.step in ("day", "week"):
        note = "Summed to months, since back-calculation cannot use finer dates."
        cases = coarsen(cases, "month")
        cases = replace(cases, notes=(*cases.notes, note))
    require_fittable(cases)
    for group in set(model.groups) - set(cases.groups):
        raise InputError(
            f"groups: the data have no group '{group}'. {nearest(group, cases.groups)}"
        )
    curves = {group: model.with_own(own).curve_key for group, own in model.groups.items()}
    if model.unassigned is not None:
        model.unassigned.check(cases.groups)
        needed = {curves.get(group, model.curve_key) for group in cases.groups}
        if (
            "infections" in needed
            and curves.get(model.unassigned.group, model.curve_key) != "infections"
        ):
            raise InputError(
                "unassigned: that group is extrapolated, so it has no infections to share out. "
                "Give it [infections], as the other groups have."
            )
    if model.completeness is None:  # a group with the other sort of curve takes that one's default
        unlike = [group for group, key in curves.items() if key != model.curve_key]
        own = {group: {"completeness": None} | model.groups[group] for group in unlike}
        model = model.replace(groups=model.groups | own)
    return _filled(model, cases), cases


def partition(model: Model, cases: Cases) -> list[Part]:
    """Groups whose own tables are the same are fitted together, and can be pooled."""
    members: dict[str, list[str]] = {}
    for group in cases.groups:
        members.setdefault(repr(model.groups.get(group, {})), []).append(group)
    parts = []
    for groups in members.values():
        changes = model.groups.get(groups[0], {})
        own = _filled(model.with_own(changes), cases) if changes else model
        parts.append(Part(own, groups, frozenset(changes)))
    if model.evidence and all(part.own_keys for part in parts):
        raise InputError("evidence: every group has a model of its own. Move it under its group.")
    if len(parts) > 1 and any(x.counts_people and x.group == TOTAL for x in model.evidence):
        raise InputError("evidence: with [groups], deaths and seroprevalence must name a group.")
    return parts


def last_forecast_period(model: Model, cases: Cases, until: When | None) -> int:
    calendar, last = cases.calendar, cases.last_period
    chosen = until if until is not None else model.until
    period = calendar.period_of(parse_period(chosen).last) if chosen is not None else None
    if period is None or (until is None and period < last):
        return last + round(FORECAST_YEARS * calendar.per_year)
    if period < last:
        raise InputError(
            f"--until {until} is before the data end ({calendar.label(last)}). Give a later "
            "period, or hide the later data with --as-of."
        )
    if period - last > 50 * calendar.per_year:
        raise InputError(f"--until {chosen} is more than 50 years ahead. Give a nearer period.")
    return period


def _filled(model: Model, cases: Cases) -> Model:
    if cases.markers is not None and model.extrapolation is None:
        model = model.replace(**defaults_for_cd4(model, cases))
    elif model.testing is not None:
        raise InputError(
            f"testing needs CD4 counts, and {cases.source} has none. Remove [testing]."
        )
    if model.extrapolation is None:
        curve = _with_start(model.infections or Smooth(), cases, _usual_start(cases))
        changes = {"infections": curve, "incubation": model.incubation or Weibull()}
    else:
        reaches_back = cases.table["open_start"].any() and not model.extrapolation.has_own_level
        first = (
            _usual_start(cases) if reaches_back else cases.calendar.first_day(cases.first_period)
        )
        changes = {"extrapolation": _with_start(model.extrapolation, cases, first)}
    complete = Completeness() if model.extrapolation is None else Completeness(share=1)
    return model.replace(
        **changes,
        step=_step(model, cases),
        delay=_delay(model.delay, cases),
        completeness=model.completeness or complete,
        evidence=tuple(known for item in model.evidence if (known := item.known_on(cases.as_of))),
    )


def updated[T: Settings](settings: T, **changes: Any) -> T:
    return type(settings)(**(settings.model_dump(exclude_unset=True) | changes))


def _step(model: Model, cases: Cases) -> Step:
    data = cases.calendar.step
    if model.step is None:
        by_period = isinstance(model.extrapolation, Free | RandomWalk)
        return "quarter" if data == "year" and not by_period else data
    if model.step != data and not PERIODS_PER_YEAR[data] < PERIODS_PER_YEAR[model.step] <= 12:
        raise InputError(
            f"step: data by {data} cannot be modelled by {model.step}. The model's step is the "
            "data's, or a month or quarter within it. To sum the data, use --step."
        )
    return model.step


def _usual_start(cases: Cases) -> date:
    calendar, counts = cases.calendar, cases.reported().sum(axis=0)
    year = round(calendar.per_year)
    yearly = np.convolve(counts, np.ones(year))[year - 1 :]
    mature = yearly[0] >= max(20, yearly.max() / 3) and not cases.table["open_start"].any()
    lead = MATURE_LEAD_YEARS if mature else LEAD_YEARS
    first_case = cases.first_period + int(np.argmax(counts > 0))
    # Whole years, so that one epidemic starts at the same time whatever the step of its data.
    return date(calendar.first_day(first_case).year - lead, 1, 1)


def _with_start(curve: Curve, cases: Cases, usual: date) -> Curve:
    calendar = cases.calendar
    if curve.start is None:
        return updated(curve, start=calendar.label(calendar.period_of(usual)))
    start = calendar.period_of(parse_period(curve.start).first)
    first_case = int(cases.table.loc[cases.table["cases"] > 0, "last"].min())
    if start > first_case:
        raise InputError(
            f"the curve's start, {curve.start}, is after the first case, in "
            f"{calendar.label(first_case)}. Set an earlier start."
        )
    if cases.first_period - start > 60 * calendar.per_year:
        raise InputError(f"start = {curve.start} is over 60 years before the data. Check the year.")
    return curve


def _delay(delay: Delay | None, cases: Cases) -> Delay | None:
    table = cases.table
    if not cases.has_reports:
        if delay is None:
            return None
        if delay.needs_reports:
            raise InputError(
                f"delay: {cases.source} has no report dates, so a delay of kind '{delay.kind}' "
                "cannot be estimated. Remove [delay] to take the counts as complete, or state a "
                'prior, such as kind = "lognormal" with median_days = [60, 120].'
            )
        if (table["cases"] % 1 > 0).any():
            raise InputError(
                f"delay: {cases.source} has fractional counts, so it seems to be adjusted for "
                "delay already. Remove [delay], or give the counts as they were reported."
            )
    delay = delay or FreeDelay()
    longest = (
        int(table.loc[table["open_delay"], "delay"].min()) if table["open_delay"].any() else 500
    )
    if (delay.max_delay or 0) > longest:
        raise InputError(
            f"delay: max_delay is {delay.max_delay}, but {cases.source} puts all delays from "
            f"{longest} on in one column. Set it to {longest} or less."
        )
    classes = delay.max_delay or max(min(USUAL_MAX_DELAY[cases.calendar.step], longest), 1)
    late = table.loc[table["delay"] >= classes, "cases"].sum()
    if late and getattr(delay, "late_share", None) == 0:
        raise InputError(
            f"delay: late_share is 0, but {late:g} cases came {classes} or more periods late. "
            "Raise max_delay, or give late_share a range."
        )
    return updated(delay, max_delay=classes)

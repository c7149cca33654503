"""Reasons to doubt a result, which can be seen from the model and the data alone."""

from bayesproj.cases.table import Cases
from bayesproj.components.cd4_defaults import cd4_cautions
from bayesproj.model import Model

EFFECTIVE_THERAPY_YEAR = 1996


def cautions(model: Model, cases: Cases) -> list[str]:
    """Warnings for a resolved model."""
    found = []
    step, periods = cases.calendar.step, cases.last_period - cases.first_period + 1
    from_aids = model.extrapolation is None and model.testing is None
    if from_aids and not model.therapy and cases.as_of.year >= EFFECTIVE_THERAPY_YEAR:
        found.append(
            "These AIDS cases run past 1995 and the model has no therapy, so the result is not to "
            "be trusted. Combination therapy cut AIDS sharply from 1996; without it the model "
            "reads that fall as a fall in infections. Add [[therapy]], stop at --as-of 1995, or "
            "use HIV diagnoses with CD4 counts."
        )
    if model.delay is not None and cases.has_reports and periods <= model.delay.classes:
        found.append(
            f"The data cover {periods} {step}s, but delays are modelled up to "
            f"{model.delay.classes} {step}s. The tail of reports {periods} or more {step}s late "
            "rests on the prior."
        )
    if model.delay is None and _falls_off(cases):
        found.append(
            f"The last {step} is under half of the recent peak, and the series is taken as "
            "complete. If reports are still to come, give a [delay] prior or an earlier --as-of."
        )
    if model.testing is not None:
        found += cd4_cautions(model, cases)
    return found


def _falls_off(cases: Cases) -> bool:
    table = cases.table[cases.table["first"] == cases.table["last"]]
    totals = table.groupby("last")["cases"].sum().tail(3)
    if len(totals) < 3 or totals.index[-1] != cases.last_period:
        return False
    return bool(totals.max() >= 30 and totals.iloc[-1] < totals.max() * cases.last_share / 2)

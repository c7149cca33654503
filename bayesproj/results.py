"""What a fit leaves behind: a folder of files, and a few lines for the terminal."""

import json
import time
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from bayesproj.cases import write_csv
from bayesproj.cases.table import TOTAL
from bayesproj.files import staged
from bayesproj.storage import write_fit

if TYPE_CHECKING:
    from bayesproj.fit import Fit

_RECENT = 6  # periods of a nowcast to print


def write_results(fit: "Fit", folder: Path, more: dict[str, pd.DataFrame]) -> None:
    from bayesproj.report import fit_report

    started = time.perf_counter()
    with staged(folder) as scratch:
        (scratch / "report.html").write_text(fit_report(fit), encoding="utf-8", newline="")
        reported = time.perf_counter()
        for name, table in ({"estimates.csv": fit.estimates()} | more).items():
            write_csv(table, scratch / name)
        write_fit(fit, scratch / "fit.nc")
        seconds = {"report": reported - started, "write": time.perf_counter() - reported}
        facts = json.dumps(_facts(fit, fit.seconds | seconds), indent=2)
        (scratch / "diagnostics.json").write_text(facts + "\n", encoding="utf-8")


def _facts(fit: "Fit", seconds: dict[str, float]) -> dict[str, object]:
    return fit.diagnostics.as_dict() | {
        "verdict": fit.diagnostics.verdict,
        "warnings": list(fit.warnings),
        "simulated_data": fit.cases.simulated,
        "seed": fit.seed,
        "seconds": {part: round(spent, 2) for part, spent in seconds.items()},
    }


def as_text(fit: "Fit") -> str:
    """The headline table, and whether to trust it."""
    label = "SIMULATED DATA. " if fit.cases.simulated else ""
    groups = len(fit.paths["cases"].groups)
    whose = f" in all {groups} groups together" if groups > 1 else ""
    lines = [f"{label}Cases{whose} by period of diagnosis, once all are reported:"]
    if fit.scenario_used is not None:
        changes = fit.scenario_used.model_dump(exclude_none=True).items()
        lines.insert(0, f"Scenario: {'; '.join(f'{key} {value}' for key, value in changes)}")
    lines.append(headline_table(fit).to_string(index=False))
    lines += [f"Warning: {warning}" for warning in fit.warnings]
    return "\n".join([*lines, fit.diagnostics.verdict])


def headline_table(fit: "Fit") -> pd.DataFrame:
    """Yearly totals from the data's last years on, or a nowcast's last periods."""
    cases = fit.cases
    is_nowcast = fit.paths["cases"].periods[-1] == cases.last_period
    paths = fit.samples("cases", None if is_nowcast else "year")
    if not paths.values.size:
        paths = fit.samples("cases")
    table = paths.summary("cases").query("group == @TOTAL", local_dict={"TOTAL": TOTAL})
    ends = cases.calendar.first_days(cases.table["last"])
    so_far = cases.table["cases"].groupby(paths.calendar.periods_of(ends)).sum()
    now = paths.calendar.period_of(cases.as_of)

    def whole(values: pd.Series) -> list[str]:
        return [f"{value:,.0f}" for value in values]

    shown = pd.DataFrame(
        {
            "period": table["period"],
            "reported": [f"{so_far.get(x, 0):,.0f}" if x <= now else "" for x in paths.periods],
            "median": whole(table["q0.5"]),
            "90% range": map(
                " to ".join, zip(whole(table["q0.05"]), whole(table["q0.95"]), strict=True)
            ),
        }
    )
    return shown[paths.periods > now - (_RECENT if is_nowcast else 2)]

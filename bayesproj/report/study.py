"""The report on a study with refits, and its tornado plot."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesproj.errors import InputError, nearest
from bayesproj.modelfile import as_toml
from bayesproj.report import style
from bayesproj.report.page import Page
from bayesproj.report.sensitivity import row_axes
from bayesproj.studies.study_results import BASE, CONVERGED, StudyResult


def study_page(found: StudyResult) -> Page:
    study = found.study
    page = Page(study.title, study.model.title)
    for caution in found.cautions:
        page.warning(caution)
    if found.converged:
        page.success(f"All {found.fits} fits converged.")
    if study.about:
        page.paragraph(" ".join(study.about.split()))
    page.bullets(found.findings)
    page.heading("What each assumption does")
    on_grid = " On this grid, bars average over the other assumptions and lines span them."
    page.paragraph(
        "A bar runs from the base's median to the median under another choice, and a line is that "
        f"choice's 90% range.{on_grid if study.design == 'grid' else ''}"
    )
    for result in found.table["result"].unique():
        alt = f"Tornado plot. {result}, under each choice. The table below has the figures."
        page.figure(plot_tornado(found, result), alt)
    page.heading("Every fit")
    page.table(
        found.wide().rename(columns={"variant": "Variant", "status": "Fit"}),
        "Medians, with 90% ranges",
    )
    page.bullets(found.warnings)
    page.heading("What was fitted")
    page.table(_changes(found), "Changes to the base")
    page.code(as_toml(study.variants()[0].model), folded="The base model")
    page.code("\n".join(found.cases.describe()), folded="How the data were read")
    page.note(f"Seed {found.seed}. Each fit has its own, so small changes are Monte Carlo error.")
    return page


def plot_tornado(found: StudyResult, result: str | None = None, axes: Axes | None = None) -> Axes:
    """How far each choice moves one result, by default the first."""
    results = list(found.table["result"].unique())
    result = result or results[0]
    if result not in results:
        raise InputError(f"the study has no result '{result}'. {nearest(result, results)}")
    rows = found.effects().query("result == @result", local_dict={"result": result})
    base = found.table[(found.table["variant"] == BASE) & (found.table["result"] == result)].iloc[0]
    # Each assumption has a row for its name, and then one for each choice.
    is_first = (rows["assumption"] != rows["assumption"].shift()).to_numpy()
    places = np.arange(len(rows)) + is_first.cumsum()
    labels = np.empty(places[-1] + 1, dtype=object)
    labels[places[is_first] - 1] = rows["assumption"][is_first]
    flagged = rows["choice"] + " (" + rows["status"] + ")"
    labels[places] = rows["choice"].where(rows["status"] == CONVERGED, flagged)
    axes = row_axes(list(labels), axes)
    for place in places[is_first] - 1:
        axes.get_yticklabels()[place].set_fontweight("bold")
    _draw_base(axes, base)
    _draw_choices(axes, places, rows)
    style.number_axis(axes.xaxis)
    axes.set_xlabel("Median, with 90% range")
    style.title(axes, result + (" (simulated)" if found.cases.simulated else ""), loc="right")
    style.legend(axes)
    return axes


def _draw_base(axes: Axes, base: pd.Series) -> None:
    label = "Base" if base["status"] == CONVERGED else f"Base: {base['status']}"
    axes.axvline(base["q0.5"], color=style.INK, linewidth=1, label=label)
    if np.isfinite(base["q0.5"]):
        low, high = base[["q0.05", "q0.95"]]
        axes.axvspan(low, high, color=style.GREY, alpha=0.14, linewidth=0, label="Its 90% range")


def _draw_choices(axes: Axes, places: np.ndarray, rows: pd.DataFrame) -> None:
    gaps = (rows["median"] - rows["base"]).fillna(0)
    colours = np.where(gaps < 0, style.BLUE, style.RED).tolist()
    axes.barh(places, gaps, 0.65, rows["base"].fillna(rows["median"]), color=colours, alpha=0.75)
    axes.hlines(places, rows["low"], rows["high"], color=style.INK, linewidth=1)
    axes.plot(rows["median"], places, "o", color=style.INK, markersize=3.5)
    axes.use_sticky_edges = False


def _changes(found: StudyResult) -> pd.DataFrame:
    rows = [
        (
            assumption.label,
            choice,
            "; ".join(f"{key} = {x}" for key, x in changes.items()) or "None",
        )
        for assumption in found.study.vary
        for choice, changes in assumption.changes.items()
    ]
    return pd.DataFrame(rows, columns=["Assumption", "Choice", "Changes"])

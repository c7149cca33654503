"""HTML reports and their plots. Matplotlib is imported only when one is made."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bayesproj.fit import Fit


def fit_report(fit: "Fit") -> str:
    """The whole report, as one HTML file that needs nothing else."""
    from bayesproj.report.document import full_page

    return full_page(fit).html()


def notebook_html(fit: "Fit") -> str:
    """The report's opening: the answer, whether to trust it, a plot and a table."""
    from bayesproj.report.document import short_page

    return short_page(fit).fragment()

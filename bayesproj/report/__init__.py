"""Plots and HTML reports."""

from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bayesproj.fit import Fit


def notebook_html(fit: "Fit") -> str:
    return f"<pre>{escape(repr(fit))}</pre>"


def fit_report(fit: "Fit") -> str:
    return f"<!doctype html><meta charset=utf-8><title>bayesproj</title>{notebook_html(fit)}"

"""Severe immunosuppression: a CD4 count under 200, without AIDS."""

from bayesproj.components.scope import Component


class Immunosuppression(Component):
    """People with a CD4 count under 200 who do not have AIDS."""

"""The rate at which people with HIV are diagnosed."""

from typing import TYPE_CHECKING, Any

from bayesproj.cases.table import Cases
from bayesproj.components.scope import Component
from bayesproj.errors import InputError

if TYPE_CHECKING:
    from bayesproj.model import Model


class Testing(Component):
    """Diagnosis of HIV before AIDS."""


def defaults_for_cd4(model: "Model", cases: Cases) -> dict[str, Any]:
    raise InputError(f"{cases.source} has CD4 counts, which this version cannot model.")

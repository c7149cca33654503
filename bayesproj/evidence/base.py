"""What every kind of evidence beside the case counts has in common."""

from datetime import date
from typing import Self

from bayesproj.components.epidemic import Epidemic
from bayesproj.components.scope import Scope
from bayesproj.settings import Family


class Evidence(Family):
    """Data that add a likelihood. They are held in the model, so a saved fit needs no other file."""

    def attach(self, scope: Scope, epidemic: Epidemic) -> None:
        """Add the likelihood to the current PyMC model."""
        raise NotImplementedError

    def known_on(self, day: date) -> Self | None:
        """The part that was known by `day`, so that a backtest cannot see ahead."""
        return self

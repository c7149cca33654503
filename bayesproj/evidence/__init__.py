"""Likelihoods that attach to the links. Importing a module here makes its kinds available."""

from bayesproj.evidence.base import Evidence

__all__ = ["Evidence"]

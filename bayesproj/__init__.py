"""Bayesian back-calculation of HIV infections, with nowcasts and forecasts."""

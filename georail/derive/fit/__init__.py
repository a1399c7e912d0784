"""Lognormal fragility curves from observed or computed damage, and from other curves."""

"""Fragility curves from the analysis of a reinforced-concrete box in layered soil."""

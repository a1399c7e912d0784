"""Ways to make a catalog of fragility curves: `fit` from damage data, and `tunnel` from the analysis of a box.

In both, `analysis.analyze` does the work, and `report` turns its result into a catalog, a summary and tables.
"""

"""Plots and printed maps, drawn with matplotlib."""

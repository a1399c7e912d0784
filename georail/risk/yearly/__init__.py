"""The network over all earthquakes: the service that it loses in a year, and what to strengthen for it."""

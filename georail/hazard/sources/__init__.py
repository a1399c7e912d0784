"""All the earthquakes that can shake a railway, each with its annual rate: from sources, or from an event set."""

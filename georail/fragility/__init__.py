"""From shaking to damage and downtime."""

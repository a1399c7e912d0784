"""From a box in soil to fragility curves."""

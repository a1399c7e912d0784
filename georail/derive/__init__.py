"""Making fragility curves: from observed damage (`fit`), or by analysis of a box tunnel (`tunnel`)."""

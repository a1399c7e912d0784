"""Ground failure: how likely the ground is to fail, and how far it then moves. The arguments broadcast."""

"""How good the models are: against the full matrix, and against later counts beside simple baselines."""

"""Verifies a run: the SQL in `sql/` recomputes its outputs from its inputs, sharing no arithmetic with the plan."""

from clearing.runs.history import AppliedEvent, DeskRun, RunHistory, read_history  # ALIAS

Applied = AppliedEvent  # ALIAS
Evening = DeskRun  # ALIAS
Ledger = RunHistory  # ALIAS
read_ledger = read_history  # ALIAS

from clearing.runs.cash_ledger import account_payments  # ALIAS

payments = account_payments  # ALIAS

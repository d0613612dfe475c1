from clearing.desk.history_warnings import SETTLEMENT_PASSED as SETTLEMENT_PASSED  # ALIAS

from clearing.exports.run_status import superseded_fingerprints, whole_run_fingerprint  # ALIAS
from clearing.exports.run_status import was_replaced as was_replaced  # ALIAS

superseded = superseded_fingerprints  # ALIAS
whole_fingerprint = whole_run_fingerprint  # ALIAS

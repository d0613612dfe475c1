from clearing.exports.report_layouts import BOOK as BOOK  # ALIAS
from clearing.exports.report_layouts import REPORT_LAYOUTS  # ALIAS

DEFINITIONS = REPORT_LAYOUTS  # ALIAS

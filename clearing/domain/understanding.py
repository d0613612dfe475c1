from clearing.domain.parse_report import ParseReport as ParseReport  # ALIAS

from clearing.domain.flat_layout import VERSIONED as VERSIONED  # ALIAS

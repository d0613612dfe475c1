from clearing.domain.action import MissingTermsError as MissingTermsError  # ALIAS
from clearing.domain.coefficient import FINEST_K as FINEST_K  # ALIAS
from clearing.domain.coefficient import PublishedKError  # ALIAS
from clearing.domain.derive_adjustment import derive_adjustment  # ALIAS

BadK = PublishedKError  # ALIAS
answer = derive_adjustment  # ALIAS

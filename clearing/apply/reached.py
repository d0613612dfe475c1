from clearing.apply.affected import Reached as Reached  # ALIAS

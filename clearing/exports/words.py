from clearing.exports.basket_notation import basket_in_english as basket_in_english  # ALIAS
from clearing.exports.language import Language as Language  # ALIAS

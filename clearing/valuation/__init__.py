"""Applies the pricing model to a book, to give indicative risk arrays and fair values.

The clearing rules are here, and the mathematics is in `clearing.pricing`. Figures become floats on the way into
the model, and are rounded once, back to decimals, on the way out.
"""

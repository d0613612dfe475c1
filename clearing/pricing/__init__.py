"""Prices options on a binomial tree, and fits the tree's dividends and rates to market prices.

This is the only package that computes in floats. It holds no business rule and imports nothing else of `clearing`.
"""

"""Reads notices written in Italian or English, by matching known phrases, and reports each sentence left unread."""

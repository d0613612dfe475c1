"""Splits a SQL statement into tokens with DuckDB's tokenizer, so that the clauses that name a file can be found."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import duckdb

_OPENING_BRACKETS = ("(", "[", "{")
_CLOSING_BRACKETS = (")", "]", "}")


@dataclass(frozen=True)
class Token:
    """One keyword, name, literal or punctuation mark of a SQL statement, with the white space that follows."""

    text: str
    is_string: bool
    depth: int
    """How many pairs of brackets enclose the token. In `f(x)`, `x` has depth 1 and both brackets have depth 0."""

    @property
    def word(self) -> str:
        """The token's text in lower case and without double quotes, for comparing with SQL keywords.

        A string literal keeps its single quotes, so that it can never be mistaken for a keyword.
        """
        return self.text.strip().strip('"').lower()


def tokenize(statement: str) -> list[Token]:
    """Split a SQL statement into tokens. Each comment is replaced by a space."""
    encoded = statement.encode()  # DuckDB gives offsets in bytes.
    kind_at_offset = dict(duckdb.tokenize(statement))
    tokens: list[Token] = []
    depth = 0
    for start, end in pairwise([*kind_at_offset, len(encoded)]):
        text, kind = encoded[start:end].decode(), kind_at_offset[start].name
        if kind == "comment":
            if tokens:
                tokens[-1] = replace(tokens[-1], text=tokens[-1].text + " ")
            continue
        if text.strip() in _CLOSING_BRACKETS:
            depth -= 1
        tokens.append(Token(text, kind == "string_const", depth))
        if text.strip() in _OPENING_BRACKETS:
            depth += 1
    return tokens


def join_tokens(tokens: list[Token]) -> str:
    """Put tokens together again as SQL text."""
    return "".join(token.text for token in tokens)


def indices_at_same_depth(tokens: list[Token], start: int) -> Iterator[int]:
    """Yield the index of each token from `start` to the end of that expression, skipping what is inside brackets.

    The expression ends at a comma, a semicolon, or the bracket that encloses the expression.
    """
    for index in range(start, len(tokens)):
        if tokens[index].depth < tokens[start].depth:
            return
        if tokens[index].depth == tokens[start].depth:
            if tokens[index].word in (",", ";"):
                return
            yield index


def expression_at(tokens: list[Token], start: int, until: tuple[str, ...] = ()) -> slice:
    """Return the span of the SQL expression that begins at index `start`. Any keyword in `until` ends it early."""
    end = start
    for index in indices_at_same_depth(tokens, start):
        if index > start and tokens[index].word in until:
            break
        end = index + 1
    return slice(start, end)


def file_name_at(tokens: list[Token], start: int) -> slice:
    """Return the span of the file name in a COPY statement: a bracketed expression, a string, or a dotted name."""
    if tokens[start].word == "(":
        closing_bracket = next(index for index in indices_at_same_depth(tokens, start) if index > start)
        return slice(start, closing_bracket + 1)
    end = start + 1
    while end < len(tokens) and _continues_name(tokens[end - 1], tokens[end]):
        end += 1
    return slice(start, end)


def _continues_name(previous: Token, token: Token) -> bool:
    return token.is_string or token.word.startswith(".") or previous.word.endswith(".")

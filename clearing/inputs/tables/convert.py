# ALIAS: this whole module. Callers move to `read.read_rows`.
from clearing.inputs.tables.read import read_rows
from clearing.inputs.tables.session import ReadSession
from clearing.inputs.tables.source import Source
from clearing.inputs.tables.typed.convert import TypedTable


def convert(source: Source, session: ReadSession, small: bool) -> TypedTable:  # ALIAS
    return read_rows(source, session)

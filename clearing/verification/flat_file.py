"""Verifies the single CSV of adjusted positions (the flat file) that a run writes if its book was such a file.

The file is read back here, so that it can be compared with the result of `sql/expected/flat.sql`.
"""

from collections.abc import Sequence

from clearing.domain.book_symbol_patterns import OCC_STRIKE, Part, is_option_pattern, pattern_parts
from clearing.domain.book_tables import FLAT
from clearing.domain.flat_layout import BASKET, CONTRACT, FlatLayout, WrittenPattern
from clearing.runs.folder import FLAT_FILE, RunFolder
from clearing.support.database import Connection, identifier, literal, path_literal
from clearing.verification.compare import column_types


def flat_file_relations(db: Connection, run: RunFolder, expected: str) -> tuple[str, str]:
    """Return two queries for verifying a run's CSV of adjusted positions: its expected rows and its actual rows.

    Both queries have the same columns.

    `expected` is the query of `sql/expected/flat.sql`. A column that the user added is compared only if it is text.
    """
    layout = run.manifest.flat
    assert layout, "only a run of a flat file has one"
    expected = _in_the_files_layout(expected, layout)
    expected_types = column_types(db, expected)
    csv_types = dict.fromkeys(layout.columns, "VARCHAR")
    expressions = {}
    for name in layout.columns:
        column, sql_type = identifier(name), expected_types.get(name, "VARCHAR")
        if sql_type == "VARCHAR":
            expressions[column] = _without_formula_guard(column)
        elif name in FLAT.schema or (name == "quantity" and layout.quantity != "gross"):
            if sql_type.startswith("DECIMAL") and layout.decimal_mark == "comma":
                expressions[column] = f"replace({column}, ',', '.')::{sql_type}"
            else:
                expressions[column], csv_types[name] = column, sql_type
    if BASKET in expected_types:  # A file with no basket column says that no class has a basket.
        expressions.setdefault(identifier(BASKET), "NULL::VARCHAR")
    declared = ", ".join(f"{literal(name)}: {literal(sql_type)}" for name, sql_type in csv_types.items())
    file = (
        f"read_csv({path_literal(run.path / FLAT_FILE)}, columns = {{{declared}}}, "
        f"delim = {literal(layout.delimiter)}, "
        """quote = '"', escape = '"', allow_quoted_nulls = false, auto_detect = false, """
        f"header = {layout.has_header}, hive_partitioning = false)"
    )
    selected = ", ".join(f"{expression} AS {column}" for column, expression in expressions.items())
    return f"(SELECT {', '.join(expressions)} FROM {expected})", f"(SELECT {selected} FROM {file})"


def _without_formula_guard(column: str) -> str:
    """Return SQL that removes the apostrophe which stops a spreadsheet from running a cell such as `=1+1`."""
    unguarded = rf"regexp_replace({column}, '^''(''*[=+\-@\t\r])', '\1')"
    return f"CASE WHEN starts_with({column}, '''') THEN {unguarded} ELSE {column} END"


def _in_the_files_layout(rows: str, layout: FlatLayout) -> str:
    """Rewrite a query of adjusted positions so that it has the same columns as the user's own positions file.

    Depending on `layout`, this adds a version number, a full contract symbol, a single quantity, or a long/short side.
    """
    if layout.has_versions:
        product_code = "regexp_replace(class_symbol, ' v[0-9]+$', '')"
        version = "regexp_extract(class_symbol, ' v([0-9]+)$', 1)"
        rows = f"(SELECT * REPLACE ({product_code} AS class_symbol), nullif({version}, '') AS version FROM {rows})"
    if CONTRACT in layout.columns:
        patterns = tuple(map(WrittenPattern, layout.symbols.patterns())) if layout.symbols else layout.patterns
        rows = f"(SELECT *, {_contract_symbol(patterns)} AS {CONTRACT} FROM {rows})"
    if layout.quantity_unit == "shares":
        shares = "long::DECIMAL(20, 0) * lot AS long, short::DECIMAL(20, 0) * lot AS short"
        rows = f"(SELECT * REPLACE ({shares}) FROM {rows})"
    long, short = map(literal, layout.sides)
    if layout.quantity == "signed":
        side = f", if(short > long, {short}, {long}) AS side" if "side" in layout.columns else ""
        return f"(SELECT *, long - short AS quantity{side} FROM {rows})"
    if layout.quantity == "by_side":
        longs = f"SELECT *, long AS quantity, {long} AS side FROM {rows} WHERE long > 0 OR short = 0"
        return f"({longs} UNION ALL SELECT *, short, {short} FROM {rows} WHERE short > 0)"
    return rows


def _contract_symbol(patterns: Sequence[WrittenPattern]) -> str:
    """Return SQL that formats a series as one symbol, such as `AAPL  240920C00150000`.

    The SQL uses the first of `patterns` that applies to the series' kind and expiry.
    """
    symbol = "class_symbol"
    for each in reversed(patterns):
        suits = "kind = 'option'" if is_option_pattern(each.pattern) else "kind <> 'option'"
        if each.expiries:
            suits += f" AND expiry::VARCHAR IN ({', '.join(map(literal, each.expiries))})"
        symbol = f"if({suits}, {' || '.join(map(_symbol_part, pattern_parts(each.pattern)))}, {symbol})"
    return symbol


def _symbol_part(part: Part) -> str:
    match part:
        case Part("root", width):
            return f"format('{{:<{int(width or 1)}}}', class_symbol)"
        case Part("expiry", "%L"):
            return "'FGHJKMNQUVXZ'[month(expiry)]"
        case Part("expiry", "%1m"):
            return "'123456789OND'[month(expiry)]"
        case Part("expiry", "%1y"):
            return "right(year(expiry)::VARCHAR, 1)"
        case Part("expiry", "%^b"):
            return "upper(strftime(expiry, '%b'))"
        case Part("expiry", code):
            return f"strftime(expiry, {literal(code)})"
        case Part("put_call", words):
            call, put = map(literal, (words or "C/P").split("/"))
            return f"if(put_call = 'C', {call}, {put})"
        case Part("strike", strike_format):
            return _strike_in_symbol(strike_format)
    return literal(part.text)


def _strike_in_symbol(strike_format: str) -> str:
    """Return SQL that formats a strike as it appears inside a contract symbol.

    OCC's format gives eight digits, so 150 becomes `00150000`. A format such as `.2f` gives at least that many
    decimals.
    """
    shortest = "rtrim(rtrim(strike::VARCHAR, '0'), '.')"
    if strike_format == OCC_STRIKE:
        digits = "lpad((strike::DECIMAL(30, 3) * 1000)::BIGINT::VARCHAR, 8, '0')"
        return f"if(strike = round(strike, 3) AND strike < 100000, {digits}, {shortest})"
    if not strike_format:
        return shortest
    mark, places = strike_format[0], int(strike_format[1])
    padded = f"if(strike = round(strike, {places}), strike::DECIMAL(30, {places})::VARCHAR, {shortest})"
    return f"replace({padded}, '.', {literal(mark)})"

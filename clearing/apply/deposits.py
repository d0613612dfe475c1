"""Deposits through an evening: the class they follow, what they become, and their cover before and after."""

import polars as pl

from clearing.apply.cover import COVERABLE, DEPOSITOR, cover, needs_of, warn_of_doubtful_deposits
from clearing.apply.reached import Reached
from clearing.domain.book import NUMBER, Book
from clearing.domain.book_columns import CLASS_KEY, HOLDER
from clearing.domain.delivery_tables import DEPOSITS
from clearing.domain.reports import REPORTS
from clearing.plan.deposits import conversions, exchanges_shares, followed
from clearing.plan.make import Plan
from clearing.support import limits, units
from clearing.support.columns import LINE, column
from clearing.support.errors import Diagnostics
from clearing.support.row_faults import report_rows

_ORIGIN = (*HOLDER, "class_symbol_cum")


def move_deposits(
    book: Book, reached: Reached, plan: Plan, diagnostics: Diagnostics
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The deposits after the evening, and the report on their cover."""
    deposits, label, no_cover = book["deposits"], book.labels["deposits"], pl.DataFrame(schema=REPORTS["deposit_cover"])
    if deposits.is_empty():
        return deposits, no_cover
    changed = followed(plan.outcomes)
    is_reached = pl.col("class_symbol").is_in(changed["class_symbol"].implode())
    _check_unmoved(book, reached, plan, changed, diagnostics)
    cum = deposits.select(*DEPOSITS.schema, LINE).filter(is_reached)
    if cum.is_empty():
        return deposits, no_cover

    shorts = _shorts(book, reached, plan, cum)
    ex = _converted(_with_kind(cum, shorts, book), changed, conversions(plan.outcomes), label, diagnostics)
    after = _among_the_others(deposits, ex, is_reached, label, diagnostics)
    return after, _report(book, plan, cum, ex, shorts, diagnostics)


def _check_unmoved(book: Book, reached: Reached, plan: Plan, changed: pl.DataFrame, diagnostics: Diagnostics) -> None:
    """A deposit under a class that no event changes keeps its symbol and its count, whatever becomes of either."""
    label, symbol = book.labels["deposits"], pl.col("class_symbol")
    exchanging = [outcome for outcome in plan.outcomes if exchanges_shares(outcome.event)]
    unmoved = book["deposits"].select(*DEPOSITS.schema, LINE).join(changed, on="class_symbol", how="anti")
    is_stranded = symbol.is_in(changed["class_symbol_ex"].implode())
    message = "this deposit stays under {class_symbol}, a symbol that now means other terms."
    report_rows(diagnostics, label, unmoved.filter(is_stranded), message, warn="deposit_stranded")
    if not exchanging or unmoved.is_empty():
        return
    stale = unmoved.filter(symbol.is_in([cum.symbol for outcome in exchanging for cum in outcome.scope]))
    message = (
        "{class_symbol} is not adjusted, so this deposit keeps its count of {shares} shares, although the event "
        "converts them. Replace it with the depository's figure."
    )
    report_rows(diagnostics, label, stale.filter(~is_stranded), message, warn="deposit_not_converted")
    if (stale := stale.filter(is_stranded)).height:
        landing = _shorts(book, reached, plan, stale).filter(symbol != pl.col("class_symbol_ex"))
        covering = landing.select(*HOLDER, class_symbol="class_symbol_ex")
        message = (
            "these {shares} old shares would stay under {class_symbol}, and count as new ones for the contracts that "
            "move onto that symbol. Put the deposit under the class that it is to cover, or take it out."
        )
        report_rows(diagnostics, label, stale.join(covering, on=DEPOSITOR, how="semi", nulls_equal=True), message)


def _shorts(book: Book, reached: Reached, plan: Plan, deposits: pl.DataFrame) -> pl.DataFrame:
    """The depositors' short contracts that shares can cover, with their class before and after."""
    series = book["series"].select("isin", *CLASS_KEY, "put_call", "expiry").with_row_index(NUMBER)
    series = series.join(book["classes"].select(*CLASS_KEY, "settlement"), on=CLASS_KEY)
    final = plan.final.select("class_symbol_ex", "contracts_ex", isin="isin_before", changed=True)
    series = series.filter(COVERABLE & (pl.col("expiry") > plan.outcomes[0].event.cum_date))
    terms = series.join(final, on="isin", how="left").select(
        NUMBER,
        "kind",
        "class_symbol",
        class_symbol_ex=pl.when("changed").then("class_symbol_ex").otherwise("class_symbol"),
        contracts=pl.col("contracts_ex").fill_null(1),
    )
    symbols = pl.concat([deposits["class_symbol"], plan.reports["class_map"]["class_symbol_ex"]]).implode()
    terms = terms.filter(pl.col("class_symbol").is_in(symbols) | pl.col("class_symbol_ex").is_in(symbols))
    rows = (
        reached.rows.select(*HOLDER, NUMBER, "short")
        .filter(pl.col(NUMBER).is_in(terms[NUMBER].implode()) & (pl.col("short") > 0))
        .filter(pl.col("member").is_in(deposits["member"].unique().implode()))
        .join(deposits.lazy().select(HOLDER).unique(), on=HOLDER, how="semi", nulls_equal=True)
        .join(terms.lazy(), on=NUMBER)
    )
    totals = rows.group_by(*HOLDER, *terms.columns[1:]).agg(pl.col("short").cast(pl.Int128).sum())
    return totals.collect(engine="streaming")


def _with_kind(deposits: pl.DataFrame, shorts: pl.DataFrame, book: Book) -> pl.DataFrame:
    """One symbol can be an option and a futures class that move apart. A deposit follows the one it covers."""
    covers = shorts.group_by(DEPOSITOR).agg(has_calls=(pl.col("kind") == "option").any())
    options = book["classes"].filter(kind="option")["class_symbol"].implode()
    is_option = pl.coalesce("has_calls", pl.col("class_symbol").is_in(options))
    return (
        deposits.join(covers, on=DEPOSITOR, how="left", nulls_equal=True, maintain_order="left")
        .with_columns(kind=pl.when(is_option).then(pl.lit("option")).otherwise(pl.lit("future")))
        .drop("has_calls")
    )


def _converted(
    rows: pl.DataFrame, changed: pl.DataFrame, rules: pl.DataFrame, label: str, diagnostics: Diagnostics
) -> pl.DataFrame:
    """The deposits after each event in turn, with those that have become the same security added up."""
    count = pl.col("shares", "covering_shares")
    rows = rows.with_columns(count.cast(pl.Int128), class_symbol_cum="class_symbol", since=pl.lit(0, pl.Int64))
    columns, settled = rows.columns, []
    while rows.height:
        # Each deposit takes the next event of its class, so that this goes round once for each event of a share.
        ahead = rows.with_row_index("place").join(changed, on=CLASS_KEY).filter(pl.col("step") > pl.col("since"))
        due = ahead.filter(pl.col("step") == pl.col("step").min().over("place"))
        settled.append(rows.with_row_index("place").join(due, on="place", how="anti").drop("place"))
        rows = _by_one_event(due, rules).select(columns)
        too_many = rows.filter(pl.col("shares") >= limits.QUANTITY)
        report_rows(diagnostics, label, too_many, f"this deposit would come to more than {limits.QUANTITY:,} shares.")
        rows = rows.filter(pl.col("shares") < limits.QUANTITY)
    is_limited = pl.col("covering_shares").is_not_null().any()
    merged = (
        pl.concat(settled)
        .group_by(*_ORIGIN, "class_symbol", "security")
        .agg(
            pl.col("shares").sum(),
            pl.col("indicative").any(),
            pl.col(LINE).min(),
            covering_shares=pl.when(is_limited).then(pl.coalesce("covering_shares", "shares").sum()),
        )
    )
    return merged.with_columns(count.cast(pl.Int64))


def _by_one_event(rows: pl.DataFrame, rules: pl.DataFrame) -> pl.DataFrame:
    def scaled(count: pl.Expr, times: str, over: str) -> pl.Expr:
        return units.quotient(count * pl.col(times), pl.col(over), "down")

    rows = rows.join(rules, on=["step", *CLASS_KEY, "security"], how="left", nulls_equal=True)
    converts, is_limited = pl.col("times").is_not_null(), pl.col("cover_times").is_not_null()
    rows = rows.with_columns(
        *(
            pl.coalesce(scaled(pl.col(name), "times", "over"), name).alias(name)
            for name in ("shares", "covering_shares")
        ),
        security=pl.when(converts).then("security_ex").otherwise("security"),
        indicative=pl.col("indicative") | pl.col("is_indicative").fill_null(False),
        class_symbol="class_symbol_ex",
        since="step",
    )
    limited = scaled(pl.coalesce("covering_shares", "shares"), "cover_times", "cover_over")
    return rows.with_columns(covering_shares=pl.when(is_limited).then(limited).otherwise("covering_shares"))


def _among_the_others(
    deposits: pl.DataFrame, ex: pl.DataFrame, is_reached: pl.Expr, label: str, diagnostics: Diagnostics
) -> pl.DataFrame:
    """The whole table. A new row stands where the one it comes from stood, and has its other columns."""
    own = deposits.drop(*DEPOSITS.schema)
    moved = ex.select(*DEPOSITS.schema, LINE, __row_origin="class_symbol_cum").join(own, on=LINE)
    others = deposits.filter(~is_reached).with_columns(__row_origin="class_symbol")
    after = pl.concat([others, moved.select(map(column, others.columns))]).sort(LINE, "security")
    clashes = after.filter(pl.col("__row_origin") != pl.col("__row_origin").first().over(DEPOSITOR))
    message = "two deposits of member {member} would both be under {class_symbol}. Merge them, or take one out."
    report_rows(diagnostics, label, clashes, message)
    return after.drop("__row_origin")


def _report(
    book: Book, plan: Plan, cum: pl.DataFrame, ex: pl.DataFrame, shorts: pl.DataFrame, diagnostics: Diagnostics
) -> pl.DataFrame:
    label, needs = book.labels["deposits"], needs_of(book["classes"], book["deliverables"])
    warn_of_doubtful_deposits(cum, needs, label, diagnostics)
    shorts_ex = shorts.with_columns(class_symbol="class_symbol_ex", short=pl.col("short") * pl.col("contracts"))
    before = _side(cum, shorts, needs, book["classes"])
    after = _side(ex, shorts_ex, needs_of(plan.after["classes"], plan.after["deliverables"]), plan.after["classes"])
    rows = (
        ex.group_by(_ORIGIN)
        .agg(pl.col(LINE).min(), class_symbol_ex=pl.col("class_symbol").first())
        .join(before.rename({"class_symbol": "class_symbol_cum"}), on=_ORIGIN, nulls_equal=True)
        .join(
            after.rename({"class_symbol": "class_symbol_ex"}),
            on=[*HOLDER, "class_symbol_ex"],
            nulls_equal=True,
            suffix="_ex",
        )
        .rename({"covered": "covered_contracts_cum", "covered_ex": "covered_contracts_ex"})
        .with_columns(
            shortfall_shares_cum="shortfall",
            shortfall_shares="shortfall_ex",
            shortfall_security="shortfall_security_ex",
        )
        .sort(LINE)
    )
    message = (
        "{shares} shares of member {member} covered {covered_contracts_cum} contracts of {class_symbol_cum} and now "
        "cover {covered_contracts_ex} of {class_symbol_ex}: a shortfall of {shortfall_shares} shares."
    )
    fallen = rows.filter(pl.col("covered_contracts_ex") < pl.col("covered_contracts_cum"))
    report_rows(diagnostics, label, fallen.filter(pl.col("shortfall_shares") > 0), message, warn="cover_falls")
    message = (
        "this deposit covered {covered_contracts_cum} contracts of {class_symbol_cum}. It follows the class to "
        "{class_symbol_ex} and covers {covered_contracts_ex} there, since the others are under another symbol. "
        "Divide it between the symbols."
    )
    report_rows(diagnostics, label, fallen.filter(shortfall_shares=0), message, warn="cover_left_behind")
    message = (
        "the event gives K alone, so this deposit keeps its count of {shares} shares, of which {covering_shares} count "
        "as cover. Replace it with the depository's figure."
    )
    report_rows(diagnostics, label, ex.drop_nulls("covering_shares"), message, warn="deposit_not_converted")
    return rows


def _side(deposits: pl.DataFrame, shorts: pl.DataFrame, needs: pl.DataFrame, classes: pl.DataFrame) -> pl.DataFrame:
    """For each depositor on one side of the evening: its shares of the underlying, its shorts and their cover."""
    underlyings = classes.group_by("class_symbol").agg(pl.col("underlying").min())
    is_underlying = pl.col("security").is_null() | (pl.col("security") == pl.col("underlying"))
    held = deposits.join(underlyings, on="class_symbol", how="left").group_by(DEPOSITOR)
    short = shorts.group_by(DEPOSITOR).agg(short_contracts=pl.col("short").sum().cast(pl.Int64))
    return (
        held.agg(pl.col("shares").filter(is_underlying).sum())
        .join(short, on=DEPOSITOR, how="left", nulls_equal=True)
        .join(cover(deposits, shorts, needs), on=DEPOSITOR, how="left", nulls_equal=True)
        .with_columns(covered=pl.col("calls") + pl.col("futures"))
        .with_columns(pl.col("short_contracts", "covered", "shortfall").fill_null(0))
    )

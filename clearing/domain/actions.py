"""The types of corporate action. Each is one class: its terms, how K follows from them, and what a share becomes.

The formula that a derivation prints is under `[formula]` in `data/messages/*/events.toml`. Verification states each
formula again, independently, in `sql/checks/k.sql` and `sql/checks/entitlements.sql`. Each class's
docstring heads the template that `clearing new` prints.
"""

from dataclasses import replace
from datetime import date
from fractions import Fraction

from clearing.domain.action import Action, EventParameter, InconsistentTermsError
from clearing.domain.deliverable import Entitlement, cash, shares
from clearing.support.exact import unrounded
from clearing.support.messages import Message, message

CUM_PRICE = EventParameter("cum_price", "the share's last price on the cum date")
LAST_PRICE = replace(CUM_PRICE, about=f"{CUM_PRICE.about}; a low-exercise-price option needs it", optional=True)
NEW = EventParameter("new", "new shares ...", "count")
HELD = EventParameter("held", "... for this many shares held", "count")
ORDINARY = EventParameter("ordinary_dividend", "an ordinary dividend with the same ex date", default=0, is_cash=True)
OTHER_CURRENCY = (
    EventParameter(
        "cash_currency", "the currency of the cash, if it is not that of the share", "symbol", optional=True
    ),
    EventParameter("fx_rate", "what one unit of it is worth in the share's currency", optional=True),
)


class Coefficient(Action):
    """Any action for which the exchange has published K."""

    type = "coefficient"
    terms = (LAST_PRICE,)
    needs_published_k = True


class RightsIssue(Action):
    """New shares offered to holders at a subscription price.

    K is at most 1. Unless `ex_price` is given, the ex price is the average price of the old and new shares, unrounded:
    (cum_price × held + (subscription_price + dividend_gap) × new) ÷ (held + new). One new share at 5 for 4 held at 10
    gives an ex price of 9, and K = 0.9.
    """

    type = "rights_issue"
    can_be_highly_dilutive = True
    lowers_price = True
    terms = (
        CUM_PRICE,
        NEW,
        HELD,
        EventParameter("subscription_price", "the price of a new share", allows_zero=True, is_cash=True),
        EventParameter("dividend_gap", "dividend that the new shares will not receive", default=0, is_cash=True),
        EventParameter(
            "ex_price", "the published price ex right, in place of new, held and subscription_price", optional=True
        ),
        *OTHER_CURRENCY,
    )

    def missing(self) -> list[str]:
        if "ex_price" in self.figures:
            return [] if "cum_price" in self.figures else ["cum_price"]
        return super().missing()

    def _ex_price(self) -> Fraction:
        return self["ex_price"] if "ex_price" in self.figures else self._theoretical_ex_price()

    def _theoretical_ex_price(self) -> Fraction:
        paid = self["subscription_price"] + self["dividend_gap"]
        return (self["cum_price"] * self["held"] + paid * self["new"]) / (self["held"] + self["new"])

    def ratio(self) -> Fraction:
        if "ex_price" in self.figures and not super().missing():
            self._check_published_ex_price()
        return min(self._ex_price() / self["cum_price"], Fraction(1))

    def _check_published_ex_price(self) -> None:
        """Raise if the published `ex_price` differs from the theoretical one by a unit of its last decimal or more."""
        decimals = len(self.as_written("ex_price").partition(".")[2])
        theoretical = self._theoretical_ex_price()
        if abs(theoretical - self["ex_price"]) >= Fraction(1, 10**decimals):
            raise InconsistentTermsError(f"the other terms give an ex_price of {unrounded(theoretical)}. Check both")

    def derivation(self) -> list[Message]:
        lines = []
        if "ex_price" not in self.figures:
            in_words, in_numbers = self._formula("formula.ex_price")
            lines.append(message("derivation.ex_price", value=in_words))
            lines.append(message("derivation.ex_price_continued", value=in_numbers))
        prices = {"ex_price": unrounded(self._ex_price()), "cum_price": self.as_written("cum_price")}
        if self.ratio() == 1:
            return [*lines, message("derivation.worthless_right", **prices)]
        in_words = message(
            "formula.rights_issue", ex_price=message("term.ex_price"), cum_price=message("term.cum_price")
        )
        in_numbers = message("formula.rights_issue", **prices)
        return [*lines, message("derivation.k", value=in_words), message("derivation.k_continued", value=in_numbers)]


class ExtraordinaryDividend(Action):
    """A special dividend, perhaps paid with an ordinary one.

    The ordinary dividend is first taken off the cum price. With a cum price of 21, an ordinary dividend of 1 and a
    special one of 2, K = 18 ÷ 20.
    """

    type = "extraordinary_dividend"
    only_adds_terms = True
    lowers_price = True
    terms = (
        CUM_PRICE,
        EventParameter("dividend", "the extraordinary dividend per share", allows_zero=True, is_cash=True),
        ORDINARY,
        *OTHER_CURRENCY,
    )
    entitlement_terms = ("dividend",)

    def ratio(self) -> Fraction:
        price = self["cum_price"] - self["ordinary_dividend"]
        if price <= self["dividend"]:
            raise InconsistentTermsError("K is not positive, since the dividends are not below cum_price")
        return (price - self["dividend"]) / price

    def derivation(self) -> list[Message]:
        if self["ordinary_dividend"]:
            return self._formula_lines("formula.extraordinary_dividend_with_ordinary")
        return super().derivation()

    def _entitlement(self, share: str) -> Entitlement:
        return shares(share) + cash(self["dividend"])


class Basket(Action):
    """The share is replaced by a basket: a demerger, or the first step of a highly dilutive rights issue.

    List under `[terms.basket]` everything delivered for one share, including the share itself.
    """

    type = "basket"
    terms = (
        EventParameter("cash", "cash delivered with them, per share", default=0, is_cash=True),
        *OTHER_CURRENCY,
        EventParameter("basket", "each security delivered for one share, the share itself included", "basket"),
    )
    method = "deliverable"
    entitlement_terms = ()
    exchanges_shares = True

    def missing(self) -> list[str]:
        return super().missing() + ([] if self.basket else ["basket"])

    def ratio(self) -> Fraction:
        return Fraction(1)

    def _entitlement(self, share: str) -> Entitlement:
        securities = (part for name, quantity in self.basket.items() for part in shares(name, Fraction(quantity)))
        return (*securities, *cash(self["cash"]))


class BasketToShares(Action):
    """A basket of one share and one right becomes shares again."""

    type = "basket_to_shares"
    lowers_price = True
    terms = (
        EventParameter("share_price", "the share's last price"),
        EventParameter("right_price", "the right's last price", allows_zero=True),
        EventParameter("right", "the right's symbol, where the basket leaves it in doubt", "symbol", optional=True),
    )
    method = "lot"
    absorbs_right = True

    def ratio(self) -> Fraction:
        return self["share_price"] / (self["share_price"] + self["right_price"])


class Split(Action):
    """A split or a reverse split."""

    type = "split"
    terms = (
        EventParameter("shares_before", "this many old shares ...", "count"),
        EventParameter("shares_after", "... become", "count"),
        LAST_PRICE,
    )
    entitlement_terms = ("shares_before", "shares_after")
    exchanges_shares = True

    def ratio(self) -> Fraction:
        return self["shares_before"] / self["shares_after"]

    def _entitlement(self, share: str) -> Entitlement:
        return shares(share, 1 / self.ratio())


class BonusIssue(Action):
    """New shares given to holders for nothing."""

    type = "bonus_issue"
    lowers_price = True
    terms = (NEW, HELD, LAST_PRICE)
    entitlement_terms = ("new", "held")
    exchanges_shares = True

    def ratio(self) -> Fraction:
        return self["held"] / (self["held"] + self["new"])

    def _entitlement(self, share: str) -> Entitlement:
        return shares(share, 1 / self.ratio())


class Distribution(Action):
    """Shares of another company paid out, perhaps with cash."""

    type = "distribution"
    entitlement_terms = ("distributed_shares", "distributed_security")
    lowers_price = True
    terms = (
        CUM_PRICE,
        EventParameter("distributed_shares", "shares of the other company for each share"),
        EventParameter("distributed_price", "their last price"),
        EventParameter("distributed_security", "their symbol, for a venue that delivers them", "symbol", optional=True),
        EventParameter("cash", "cash paid with them, per share", default=0, is_cash=True),
        *OTHER_CURRENCY,
    )

    def ratio(self) -> Fraction:
        return 1 - (self["distributed_shares"] * self["distributed_price"] + self["cash"]) / self["cum_price"]

    def _entitlement(self, share: str) -> Entitlement:
        security = self.details["distributed_security"]
        if security == share:
            raise InconsistentTermsError('distributed_security is the share itself. Use type = "bonus_issue"')
        return shares(share) + shares(security, self["distributed_shares"]) + cash(self["cash"])


class CapitalReturn(Action):
    """Capital paid back, perhaps with a consolidation of the shares.

    As with a special dividend, any ordinary dividend is first taken off the cum price.
    """

    type = "capital_return"
    terms = (
        CUM_PRICE,
        EventParameter("cash", "cash per old share", allows_zero=True, is_cash=True),
        EventParameter("shares_before", "with a consolidation: this many old shares ...", "count", default=1),
        EventParameter("shares_after", "... become", "count", default=1),
        ORDINARY,
        *OTHER_CURRENCY,
    )
    entitlement_terms = ("cash",)

    def ratio(self) -> Fraction:
        price = self["cum_price"] - self["ordinary_dividend"]
        if price <= 0:
            raise InconsistentTermsError("K is not positive, since ordinary_dividend is not below cum_price")
        return (1 - self["cash"] / price) / self._new_shares()

    def _new_shares(self) -> Fraction:
        if ("shares_before" in self.figures) != ("shares_after" in self.figures):
            raise InconsistentTermsError("give both shares_before and shares_after, or neither")
        return self["shares_after"] / self["shares_before"]

    def _entitlement(self, share: str) -> Entitlement:
        return shares(share, self._new_shares()) + cash(self["cash"])

    def derivation(self) -> list[Message]:
        if self["ordinary_dividend"]:
            return self._formula_lines("formula.capital_return_with_ordinary")
        return super().derivation()


class Merger(Action):
    """The share is exchanged for another company's, perhaps with cash.

    K = 1 ÷ (exchange_ratio + cash ÷ acquirer_price). The acquired company's classes get the new underlying, and the
    acquirer's own classes do not change. The dividends that the acquired company paid this year, on which its dividend
    futures settle, stay under its old symbol. The run warns of that, because a later event on the acquirer will not
    adjust those dividends.
    """

    type = "merger"
    terms = (
        EventParameter("new_underlying", "the symbol of the share received", "symbol"),
        EventParameter("exchange_ratio", "shares received for each old share"),
        EventParameter("cash", "cash for each old share", default=0, is_cash=True),
        EventParameter(
            "acquirer_price",
            "the last price of the share received, in the old share's currency; needed with cash",
            optional=True,
        ),
        LAST_PRICE,
        *OTHER_CURRENCY,
    )
    entitlement_terms = ("exchange_ratio",)
    exchanges_shares = True

    def missing(self) -> list[str]:
        lacks_price = self["cash"] and "acquirer_price" not in self.figures
        return super().missing() + (["acquirer_price"] if lacks_price else [])

    def ratio(self) -> Fraction:
        cash_as_shares = self["cash"] / self["acquirer_price"] if self["cash"] else 0
        return 1 / (self["exchange_ratio"] + cash_as_shares)

    def derivation(self) -> list[Message]:
        return self._formula_lines("formula.merger_with_cash" if self["cash"] else "formula.merger")

    def _entitlement(self, share: str) -> Entitlement:
        return shares(self.new_underlying or share, self["exchange_ratio"]) + cash(self["cash"])


class Conversion(Merger):
    """One class of a company's shares is exchanged for another."""

    type = "conversion"


class PartialTender(Action):
    """An offer for part of the shares.

    K is at most 1, because a holder would decline an offer below the market price.
    """

    type = "partial_tender"
    lowers_price = True
    terms = (
        CUM_PRICE,
        EventParameter("offer_price", "the price offered per share", is_cash=True),
        EventParameter("fraction", "the part of the shares that is bought, such as 0.25"),
        *OTHER_CURRENCY,
    )

    def ratio(self) -> Fraction:
        if self["fraction"] >= 1:
            raise InconsistentTermsError("fraction must be below 1: write 25% as 0.25")
        if self["cum_price"] >= self["offer_price"]:
            return Fraction(1)
        return (self["cum_price"] - self["fraction"] * self["offer_price"]) / (1 - self["fraction"]) / self["cum_price"]

    def derivation(self) -> list[Message]:
        if self.ratio() == 1:
            return [message("derivation.low_offer", offer=self.shown("offer_price"), price=self.shown("cum_price"))]
        return super().derivation()


class CloseOut(Action):
    """Every contract is closed in cash at the fair value that the exchange publishes.

    Every series that has positions needs a fair value. Name a file of them, or write ISIN = value under
    `[terms.fair_values]`. A class that delivers a basket stays open if the event has an `offer_price` and no fair
    values for that class.
    """

    type = "close_out"
    terms = (
        EventParameter("fair_values", "a file with the columns isin and fair_value, beside this one", "fair_values"),
        EventParameter(
            "offer_price", "the cash for a share, which takes its place in baskets", optional=True, is_cash=True
        ),
        *OTHER_CURRENCY,
    )
    method = "close"
    entitlement_terms = ("offer_price",)
    exchanges_shares = True

    def missing(self) -> list[str]:
        return super().missing() + ([] if self.fair_values or "offer_price" in self.figures else ["fair_values"])

    def ratio(self) -> None:
        return None

    def _entitlement(self, share: str) -> Entitlement:
        return cash(self["offer_price"])

    def derivation(self) -> list[Message]:
        closed = message("derivation.closed_out", series=len(self.fair_values))
        if "offer_price" not in self.figures:
            return [closed]
        in_baskets = message("derivation.cash_in_basket", cash=self.shown("offer_price"))
        return [closed if self.fair_values else message("derivation.no_k"), in_baskets]


class Rename(Action):
    """The share changes its symbol, and nothing else.

    The class symbols listed in `[classes]` change too. No figure changes, no order is cancelled, and exercise is not
    suspended. ISINs change only with `--new-isins`.
    """

    type = "rename"
    terms = (EventParameter("new_underlying", "the share's new symbol", "symbol"),)
    method = "names"
    entitlement_terms = ()
    exchanges_shares = True

    def ratio(self) -> Fraction:
        return Fraction(1)

    def _entitlement(self, share: str) -> Entitlement:
        return shares(self.new_underlying or share)


class ExpiryChange(Action):
    """Series take a new expiry date, as when a demerger makes every contract expire early.

    The series that expire on `old_expiry` move to `new_expiry`. Without `old_expiry`, every series that expires after
    `new_expiry` moves. Nothing else changes.
    """

    type = "expiry_change"
    terms = (
        EventParameter("new_expiry", "the new expiry date, as year-month-day", "date"),
        EventParameter("old_expiry", "the expiry that moves; default: all after new_expiry", "date", optional=True),
    )
    method = "expiry"

    def check(self, cum_date: date) -> None:
        for name in self.details:
            if date.fromisoformat(self.details[name]) < cum_date:
                raise InconsistentTermsError(f"{name} is before the cum date, {cum_date}. Check both dates")
        if self.date_of("old_expiry") == self.date_of("new_expiry"):
            raise InconsistentTermsError("old_expiry and new_expiry are the same, so nothing would change. Check both")


class CashInLieu(Action):
    """The fraction of a share that a contract delivers becomes cash, at a price that the venue fixes.

    At a `price` of 104.44, 12.5 shares become 12 shares and 52.22 in cash.
    """

    type = "cash_in_lieu"
    terms = (
        EventParameter("price", "the price fixed for one whole share", is_cash=True),
        EventParameter("security", "the security whose fraction is paid; default: the share", "symbol", optional=True),
        *OTHER_CURRENCY,
    )
    method = "cash_in_lieu"


ACTIONS: dict[str, type[Action]] = {
    action.type: action
    for action in (
        Coefficient,
        RightsIssue,
        ExtraordinaryDividend,
        Basket,
        BasketToShares,
        Split,
        BonusIssue,
        Distribution,
        CapitalReturn,
        Merger,
        Conversion,
        PartialTender,
        CloseOut,
        Rename,
        ExpiryChange,
        CashInLieu,
    )
}
"""Every type of event by its name. Readers, templates and rulebooks take their list of types from here."""

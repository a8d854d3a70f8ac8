"""An alert in words."""

from decimal import Decimal

from terminal.client.market.alerts import Alert, Measure
from terminal.model.numbers import PRICE, PRICE_DECIMALS, show
from ui.widgets.look import tr


def figure(value: Decimal | None, measure: Measure) -> str:
    if value is None:
        return ""
    digits = show(int(value * PRICE), PRICE_DECIMALS, 4 if measure == "yield" else 3)
    return digits + "%" * (measure != "price")


def watched(alert: Alert) -> str:
    source, measure = tr(f"alerts.{alert.source}"), tr(f"alerts.{alert.measure}")
    return f"{tr('alerts.watched', source=source, measure=measure)} {'≤≥'[alert.is_above]}"


def sentence(alert: Alert, name: str) -> str:
    parts = alert.security, name, watched(alert), figure(alert.level, alert.measure)
    return " ".join(filter(None, parts))

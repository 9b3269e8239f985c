"""Dates and times as scenarios write them."""

import re
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from cosim.core.units import TIME

LONDON = ZoneInfo("Europe/London")


def to_utc(moment: datetime) -> datetime:
    """Read a time with no offset as London clock time, refusing the two awkward hours a year."""
    if moment.tzinfo is not None:
        return moment.astimezone(UTC)
    early, late = (moment.replace(tzinfo=LONDON, fold=fold).astimezone(UTC) for fold in (0, 1))
    if early != late:
        fault = "happens twice" if early < late else "does not exist"
        raise ValueError(
            f"{moment:%Y-%m-%d %H:%M} {fault} in London, because the clocks change. "
            f'Add an offset, such as "{moment:%Y-%m-%d %H:%M}+00:00".'
        )
    return early


def parse_date_time(text: str) -> datetime:
    """An ISO date and time, in UTC."""
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise ValueError(
            f'"{text}" is not a date and time. Write it like "2026-01-14 16:30".'
        ) from None
    if not 1972 <= moment.year <= 2200:
        raise ValueError(f'"{text}" is out of range. Give a year from 1972 to 2200.')
    return to_utc(moment)


def parse_date(text: str) -> date:
    try:
        day = date.fromisoformat(text.strip())
    except ValueError:
        raise ValueError(f'"{text}" is not a date. Write it like "2008-07-20".') from None
    return parse_date_time(f"{day} 12:00").date()


def parse_moment(text: str) -> datetime | time | timedelta:
    """When something happens: a date and time, a clock time, or a time after the start."""
    text = text.strip()
    if re.match(r"\d{4}-", text):
        return parse_date_time(text)
    try:
        if re.fullmatch(r"\d\d?:\d\d(:\d\d(\.\d{1,3})?)?", text):
            return time.fromisoformat(text if text[2] == ":" else f"0{text}")
        return timedelta(milliseconds=round(TIME.parse(text)))
    except (ValueError, OverflowError):
        raise ValueError(
            f'"{text}" is not a time. Write a clock time ("16:30"), a date and time '
            '("2026-01-14 16:30") or a time after the start ("90 min").'
        ) from None


def parse_month(text: str) -> date:
    """Its first day."""
    try:
        return datetime.strptime(text.strip(), "%Y-%m").date()
    except ValueError:
        raise ValueError(f'"{text}" is not a month. Write it like 2026-01.') from None

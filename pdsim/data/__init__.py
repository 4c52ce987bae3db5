"""Quotes and what names them: the `Panel`, its contracts, and their markets and calendars."""

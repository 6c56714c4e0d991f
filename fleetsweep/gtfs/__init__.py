"""From a published GTFS feed to one day's bus trips."""

from fleetsweep.gtfs.day import ServiceDay, read_day
from fleetsweep.gtfs.download import fetch_feed
from fleetsweep.gtfs.patterns import Pattern
from fleetsweep.gtfs.selection import Selection

__all__ = ["Pattern", "Selection", "ServiceDay", "fetch_feed", "read_day"]

"""Size a mixed electric and diesel bus fleet from a GTFS timetable."""

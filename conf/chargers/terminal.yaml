# Fast plugs at the busiest terminals, or at `terminal_stops` if any are named.
terminal_count: 3

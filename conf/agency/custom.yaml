# Any feed: set agency.feed. Garages are estimated unless agency.garages is given.
name: custom
feed: ???

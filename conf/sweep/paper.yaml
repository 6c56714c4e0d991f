# The study: its five agencies, each over its sweep of prices.
defaults: [cost]
agencies: [bbb, cta, kat, marta, mta]

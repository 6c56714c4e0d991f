# Operators are paid from pull-out to pull-in, except while the bus stands in its garage.
operator_per_hour: 40

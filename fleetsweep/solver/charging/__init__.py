"""When the buses of a given plan charge: their sessions, the overnight refill, and the bill.

sessions, occupancy            what a plan's sessions deliver and cost, and the plugs that they hold
queueing                       who waits for a plug
refill, night                  overnight sessions, and the plugs that they take
retime, stops, amounts, meter  the cheapest times and amounts under a tariff
warm                           compiles the kernels of all these
"""

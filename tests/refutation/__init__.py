"""Tries to refute the solver's proofs. The tests run a few seeds, and `benchmarks/refute.py` runs many.

A *claim* says that no plan of some sort costs less than a bound; `infeasible` is a bound of infinity.
A *witness* is a plan of that sort whose validity and cost owe nothing to the proof. A cheaper one refutes it.

`kinds` lists the ways of finding witnesses. Only `adapter` may go beyond fleetsweep's public interface.
"""

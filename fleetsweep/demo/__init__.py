"""A generated town, for trying the product without a network or a feed of one's own."""

from fleetsweep.demo.feed import write_demo_feed

__all__ = ["write_demo_feed"]

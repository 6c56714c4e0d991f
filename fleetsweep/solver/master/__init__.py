"""The master problem: one day for each garage and class, and what to buy, under all that they share."""

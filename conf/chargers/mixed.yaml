# A quarter of each garage's plugs are fast.
fast_share: 0.25

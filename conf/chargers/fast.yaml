# Every garage plug is a fast one.
fast_share: 1

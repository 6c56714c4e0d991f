name: exact
time_limit_seconds: 300

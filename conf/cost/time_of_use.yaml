# An example, not any utility's rates. Hours that are not listed cost `electricity_per_kwh`.
tariff:
  periods:
    - {start: "22:00", end: "06:00", per_kwh: 0.07}
    - {start: "16:00", end: "21:00", per_kwh: 0.25}
  demand_per_kw_month: 15

# US federal shares: the general 80% for diesel buses, and the higher shares for buses and equipment that
# comply with the Clean Air Act or the Americans with Disabilities Act for electric buses and their plugs.
# A diesel bus may qualify for 85% too. Then add cost.grant_share.diesel=0.85.
grant_share:
  diesel: 0.80
  electric: 0.85
  chargers: 0.90

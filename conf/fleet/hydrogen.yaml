# Battery or hydrogen? A fuel cell bus is for sale too. Its fuel and station are in cost.fuels.hydrogen.
types:
  fuel_cell:
    fuel: hydrogen
    price: 1400000 # An assumption, to set beside the prices of profile=planning.
    mpg: 6.7 # Miles a kilogram: the median of four fleets in the National Transit Database of 2022.

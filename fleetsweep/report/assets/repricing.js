// The cost of a stored plan, and a proven bound on any plan, at other prices. report/what_if.py packs their data.
const BUS_TYPES = ["diesel", "electric"];
const SHARE_ROUNDING = 1e-6;

// What the agency pays a day for one bus in service that it buys, by class and type. Each of `ownPrices` is an amount, or a slider's name.
function dailyPrices(rules, ownPrices, prices) {
  const ofType = (type) => new Map(Object.entries(ownPrices[type]).map(([name, own]) => (
    [name, rules.perDay * (prices[own] ?? own) * (1 - prices[`${type}Grant`])]
  )));
  return { diesel: ofType("diesel"), electric: ofType("electric") };
}

function costOf(plan, daily, prices) {
  const buses = BUS_TYPES.flatMap((type) => Object.entries(plan.bought[type]).map(([name, number]) => number * daily[type].get(name)));
  return plan.rest + sum(buses) + plan.gallons * prices.perGallon + plan.kwh * prices.perKwh;
}

// The first of equally cheap plans. Undefined if there is none.
function cheapest(plans, daily, prices) {
  const priced = plans.map((plan) => ({ plan, cost: costOf(plan, daily, prices) }));
  return priced.reduce((best, own) => (own.cost < best.cost * (1 - 1e-9) ? own : best), priced[0]);
}

// The least of an amount over the classes and types that are for sale. If none is, no bus is bought, and any amount will do.
function leastForSale(rules, type, amountOf) {
  return rules.forSale[type].length ? Math.min(...rules.forSale[type].map(amountOf)) : 0;
}

// A cut on the buses that are bought, as one on all in service: up to those owned may be free of a rise in price.
function overAllBuses(rules, bound, perDiesel, perElectric) {
  const spared = Math.max(0, perDiesel) * rules.owned.diesel + Math.max(0, perElectric) * rules.owned.electric;
  return { bound: bound - spared, perDiesel, perElectric };
}

// A bound proven at other bus prices says: cost >= bound + each bought bus's rise in price. Of the classes and types, the least rise counts.
// It holds only at the fuel prices that it was proven for.
function cutsAt(rules, daily, prices) {
  const sameFuel = rules.scenarios.filter((own) => own.prices.perGallon === prices.perGallon && own.prices.perKwh === prices.perKwh);
  return sameFuel.flatMap((scenario) => {
    const then = dailyPrices(rules, scenario.ownPrices, scenario.prices);
    const [dieselRise, electricRise] = BUS_TYPES.map((type) => leastForSale(rules, type, (name) => daily[type].get(name) - then[type].get(name)));
    return scenario.bounds.map(([dieselExtra, electricExtra, bound]) => (
      overAllBuses(rules, bound, dieselRise - dieselExtra, electricRise - electricExtra)
    ));
  });
}

// The least that the cuts allow, over every whole fleet within the bounds on the electric share. Null without a cut.
function provenBound(rules, daily, prices) {
  const cuts = cutsAt(rules, daily, prices);
  if (!cuts.length) return null;
  const [perDiesel, perElectric] = BUS_TYPES.map((type) => leastForSale(rules, type, (name) => daily[type].get(name)));
  cuts.push(overAllBuses(rules, 0, perDiesel, perElectric));  // No running cost is negative.
  const leastCost = (diesel, electric) => cuts.reduce((most, cut) => Math.max(most, cut.bound + cut.perDiesel * diesel + cut.perElectric * electric), 0);
  const [minShare, maxShare] = rules.shares;
  let least = Infinity;
  for (let electric = 0; electric <= (maxShare ? rules.mostBuses : 0) && (electric - rules.owned.electric) * perElectric < least; electric++) {
    let low = maxShare ? Math.max(0, Math.ceil(electric / maxShare - electric - SHARE_ROUNDING)) : 0;
    let high = Math.min(rules.mostBuses - electric, minShare ? Math.floor(electric / minShare - electric + SHARE_ROUNDING) : Infinity);
    if (low > high) continue;
    while (low < high) {  // The greatest of straight lines is convex, so its slope shows the way to its least value.
      const middle = Math.floor((low + high) / 2);
      if (leastCost(middle + 1, electric) < leastCost(middle, electric)) low = middle + 1;
      else high = middle;
    }
    least = Math.min(least, leastCost(low, electric));
  }
  return least;
}

"""What each column of the result tables means, for `docs/results.md`. Links are to the manual's pages.

A key names one column or several. `KEY` stands for one column for each swept key.
"""

_REFILL = "overnight_feasible overnight_plugs overnight_peak_kw"
_ENERGY = {
    "kwh_charged power_kw": "Energy put into the battery, and the plug's rating",
    "plug": "With [dispensers](depot.md#dispensers), the number of the session's plug, from 0, "
    "within its site, class and power",
}

MEANINGS = {
    "summary": {
        "agency synthetic date": "Whose timetable, whether it is made up, and the day",
        "trips garages scenarios": "Trips, garages that run any, and solved mixed scenarios",
        "baseline_buses baseline_cost": "The [baseline](types.md#the-baseline) of the "
        "[headline scenario](report.md)",
        "mean_replacement_ratio": "Over the scenarios that have a ratio",
        "min_electric_share max_electric_share max_gap": "Over the mixed scenarios",
        "link_miles link_miles_by_pattern footprint_square_miles": "What the densities are made of",
        "link_density link_density_by_pattern": "Link miles per square mile",
        "revenue_share_electric revenue_share_diesel charging_share": "Shares of each type's time",
    },
    "scenarios": {
        "scenario": "Id, such as `fleet.electric.price=520000` or `diesel_only`; `mixed` if nothing is swept",
        "kind": "`diesel_only` for a [baseline](types.md#the-baseline), or `mixed`",
        "status reason": "`solved`, or else `infeasible` or `failed` with the cause and no figures. A "
        "solved scenario has a `reason` only if [its bound is withheld](bounds.md#when-a-proof-fails)",
        "baseline": "Id of the baseline with the same rules",
        "config": "All of the scenario's settings, as JSON",
        "KEY": "Its value, under the dotted name. Empty for `null`, and on a baseline that it does not "
        "affect. A key of `sweep.one_at_a_time` is filled only where it is varied",
        "diesel_buses electric_buses": "The buses in service. Every zero-emission bus counts as electric, "
        "and every other as diesel",
        "diesel_to_own electric_to_own": "The same with [spares](planning.md#spares-and-grants)",
        "capital_cost operating_cost infrastructure_cost total_cost": "The agency's own "
        "[daily cost](model.md#daily-cost)",
        "grant_cost": "The daily capital cost that grants pay, on top of that",
        "purchase_price purchase_grants": "Dollars paid once for the buses to buy and the new plugs and "
        "stations, and the grants' part of them",
        "days_per_year": "The number that was used",
        "cost_ratio electric_share replacement_ratio cost_change saving": "The [metrics](model.md#metrics)",
        "lower_bound gap": "A cost that [no plan can beat](bounds.md), and 1 - bound / cost. Empty where no "
        "bound was computed",
        "electric_buses_min electric_buses_max": "[Every optimal plan](bounds.md#the-range-of-the-count) has "
        "a number of electric buses between these",
        "dropped_plans": "Plans that a search made and that [broke a rule](bounds.md#when-a-proof-fails). It "
        "should be 0",
        "seconds": "The scenario's part of the workers' time",
        "diesel_gallons electricity_kwh co2_kg": "An ordinary day's diesel, metered energy, and emissions "
        "from all fuels",
        "plugs new_plugs": "Plugs at all sites, and those of them that are bought",
        "spare_plugs dispensers": "As in `sites`, at all sites",
        "electricity_cost": "The energy charges, which are part of `operating_cost`",
        "scheduling_cost": "What the [three scheduling prices](blocks.md#three-prices) come to. It is part "
        "of `operating_cost`",
        "route_changes": "Links between two routes that avoid the garage, whether published or not",
        "pull_outs": "Departures from a garage, the first and those after a stay",
        "links_changed links_kept_share": "The links of today's blocks that the plan drops, and the share "
        "that it keeps. Empty if the feed has none",
        "plug_cost demand_cost station_cost": "The three parts of `infrastructure_cost`",
        "peak_kw": "The sum of each site's highest `load`; empty when `overnight_plugs` is",
        _REFILL: "Whether the fleet [can be refilled](charging.md#overnight), and what that takes",
        "reoptimised_diesel_buses reoptimised_electric_buses reoptimised_cost": "With `solver=keep_blocks`, "
        "the best plan found without today's blocks",
        "reoptimised_saving": "1 - `reoptimised_cost` / `total_cost`",
    },
    "trips": {
        "trip_id": "Unique; the feed's id, with the departure time added for a frequency-based trip",
        "route_id route_short_name feed_trip_id": "As in the feed",
        "garage": "The garage that runs it",
        "start_s end_s": "First departure and last arrival, on the planned day's clock. A trip "
        "[across midnight](feeds.md#across-midnight) may be 24 hours from its time in the feed",
        "from_stop_id from_lat from_lon to_stop_id to_lat to_lon": "First and last stop",
        "from_stop_name to_stop_name": "Their names in the feed",
        "miles": "[Its length](feeds.md#distances)",
        "continues_as": "The [through trip](feeds.md#trips-that-one-bus-must-run) that follows it, or blank",
        "block_id": "Its published block, or blank",
        "bus_class recovery_s": "Its class, and the [least layover](planning.md#recovery-time) after it, "
        "under the settings outside the grid",
    },
    "sites": {
        "site": "The garage's name, or the stop's name and id",
        "kind bus_class": "`garage` or `terminal`, and the class that uses these plugs",
        "lat lon stop_id": "Its position, and a terminal's stop",
        "power_kw plugs new_plugs": "Rating and number of plugs, and how many of them are bought. Without "
        "`chargers.size`, a mixed scenario buys them all",
        "spare_plugs": "Those of `plugs` that [no session uses](depot.md#spare-plugs)",
        "dispensers": "Of all the row's plugs, spares included. Empty at a terminal, and without "
        "`chargers.dispensers`",
        "limit_kw": "The whole site's limit",
        "plug_cost": "The daily cost of this row's new plugs with their grid connection. A terminal site's "
        "own price is in its first row with new plugs",
        _REFILL: "As in `scenarios`, for the garage's buses of that class",
    },
    "activities": {
        "garage vehicle_id": "The bus; its id is unique in the scenario",
        "bus_type bus_class": "`electric` if it is zero-emission or else `diesel`, and its class",
        "vehicle_type": "The name of its [type](types.md)",
        "activity": "One of those in the next table",
        "start_s end_s miles": "When, and how far",
        "trip_id": "On `revenue_trip` rows",
        "site": "On `*_station`, `waiting` and `charging` rows",
        **_ENERGY,
        "battery_kwh": "A battery's level at the end of the row, on the design day; empty for other buses",
    },
    "fleet": {
        "garage bus_class vehicle_type": "A garage's buses of one class and type, if any is in service",
        "in_service to_own": "Their number, and the same with whole spares",
        "to_buy": "Those of `to_own` that the agency does not have yet. A total of owned buses goes to the "
        "garages in the table's order",
        "bus_type fuel": "As in `activities`, and the type's fuel",
        "paid_for": "The buses that `capital_cost` pays for: as `to_buy`, but with spares in fractions",
        "miles fuel_used": "An ordinary day's driving, and its fuel: in the fuel's own unit, or in kWh at "
        "the meter",
        "heater_gallons": "The diesel that battery buses' [heaters](energy.md#temperature) burn that day",
    },
    "overnight": {
        "site vehicle_id": "The garage and the bus",
        "pull_in_s start_s end_s": "When the bus is back, and its session",
        **_ENERGY,
        "next_vehicle_id next_pull_out_s": "Whose block it runs tomorrow, and when that begins",
    },
    "bills": {
        "site bus_class": "A meter",
        "charge hours": "`energy`, or `demand` with the hours and months of its window",
        "kwh peak_kw": "An ordinary day's energy, or the busiest quarter of an hour in the window",
        "cost": "A day. The rows add up to `electricity_cost` and `demand_cost`",
    },
    "load": {
        "site start_s": "A site and a quarter of an hour, from midnight",
        "kw overnight_kw": "Mean power at the meter, and the overnight sessions' part of it",
    },
    "blocks": {
        "garage block_id": "`block_id` is blank for a block of the diesel optimum",
        "first_trip_id trips": "Its first trip, and its number of trips",
        "start_s end_s miles": "The span of its trips, and their miles without deadheads",
        "result": "`electric` or `diesel` if one bus runs it whole; `split` if several share it",
        "cause reason": "[Why it is not electric](keep-blocks.md#why-a-block-is-not-electric) as it stands: "
        "a word, and a sentence with the kWh needed or short",
    },
    "todays_blocks": {
        "block_id garage bus_class": "A published block, or a part of one that no one bus may run whole",
        "first_trip_id trips": "Its first trip, and its number of trips",
        "start_s end_s miles": "From its pull-out to its pull-in",
        "vehicle_type": "The battery type that the figures are for: `electric`, or else the first on offer",
        "design_day_kwh": "What it takes from that battery, the energy margin included",
        "margin_kwh margin_share": "What is left of the usable battery without charging; negative if it is "
        "short",
        "fit": "`one_charge`, `daytime_charging` or `too_long`",
        "types_on_one_charge types_with_charging": "The zero-emission types that can run it without "
        "charging by day, and those that can if a plug is always free",
        "lacks": "Unless it fits one charge, a sentence on what it would need",
    },
    "plug_curve": {
        "site bus_class plugs": "The class's plugs in use at the site, of all powers",
        "total_cost electric_buses": "Of the cheapest plan found with so many; empty if none was",
        "lower_bound": "No plan with so many costs less. It is infinite if there can be no such plan",
    },
    "price_bounds": {
        "diesel_extra electric_extra": "Dollars a day added to the cost of each bought bus in service of "
        "that `bus_type`, whatever its type. A plan has `fleet.paid_for` / (1 + spare ratio) of them. The "
        "cost of an owned bus does not move",
        "lower_bound": "At those prices, no plan costs less",
    },
    "stress": {
        "vehicle_id": "A battery bus's block",
        "below_reserve_share flat_share": "Of the days, those on which its battery at any moment is below "
        "`soc_min`, and empty",
        "lowest_kwh_p05": "The 5th percentile of the day's lowest charge",
    },
    "stress_summary": {
        "days energy_sd delay_sd seed": "The test's [options](stress.md)",
        "battery_buses below_reserve_share flat_share": "The rows of `stress`, and their means",
        "late_share": "Of all buses' trips, those that leave more than 5 minutes late",
        "fault_flat_buses": "The largest `flat_buses` of `plug_faults`",
        "starts_full": "Whether every day starts full, since the plan has no overnight sessions",
    },
    "plug_faults": {
        "site bus_class power_kw plug": "The site's busiest plug. `plug` is empty where plugs are pooled",
        "has_spare": "Whether a like plug without sessions takes its place",
        "below_reserve_buses flat_buses": "On the day of its fault, or the next",
    },
    "bridge": {
        "step": "`study`, `classes` if there are any, `recovery`, `blocks` if today's are kept, "
        "`range`, `winter` and `spares`",
        "added_buses buses": "What the step adds, and the fleet after it",
    },
    "break_even": {
        "fleet": "`first_bus` or `all_electric`",
        "electric_price": "The break-even price of `fleet.electric`, under the scenario's grants. The prices "
        "of all zero-emission types and classes move in proportion",
        "grant_share": "The break-even grant at the scenario's price. It is negative if none is needed",
        "electric_buses": "Of the plan that breaks even there",
    },
    "transition_summary": {
        "status reason baseline config KEY": "As in `scenarios`",
        "first_year last_year": "The horizon",
        "present_cost residual_value": "[The present cost](transition.md#what-the-costs-mean), and the "
        "discounted unused life that has been taken off it",
        "lower_bound gap": "A present cost that no plan can beat, and 1 - bound / cost",
        "diesel_only_present_cost free_present_cost": "Of the best plan found that buys no electric bus, and "
        "of the best without the mandates. Only the second keeps the budget",
        "failing_year failing_rule least_budget": "[If no plan](transition.md#when-there-is-no-plan). "
        "The rule is `budget`, `min_electric_fleet`, `min_electric_purchases`, `first_year` or `max_buses`",
    },
    "transition_years": {
        "year garage bus_class kind": "The kind is `garage` or `terminal`",
        "scenario": "The day plan",
        "diesel_owned electric_owned": "Last year's buses + bought - retired + moved in",
        "diesel_bought electric_bought diesel_retired electric_retired": "At the start of the year",
        "diesel_moved_in electric_moved_in": "From other garages; negative if they leave",
        "diesel_in_service electric_in_service": "In the day plan",
        "plugs plugs_bought plugs_renewed": "The plugs bought include those that renew old ones",
        "peak_kw site_peak_kw": "The busiest quarter of an hour at the meter: the class's, and the site's",
        "capital_cost grant_cost operating_cost co2_kg": "Not discounted. A tariff's bill is divided among "
        "the rows by their energy",
        "scheduling_cost": "The part of `operating_cost` that is the scheduling prices",
    },
    "transition_roster": {
        "garage bus_class bus_type vehicle_type model_year useful_life": "A cohort of today's buses, at "
        "one garage",
        "count": "Its buses",
    },
    "transition_buses": {
        "year garage bus_class bus_type vehicle_type model_year useful_life": "A cohort at one garage, in "
        "one year",
        "owned bought retired moved_in": "As in `transition_years`",
    },
    "transition_plugs": {
        "year site kind bus_class power_kw": "One class's plugs of one power at a site, in one year",
        "plugs bought renewed": "As in `transition_years`",
        "spare_plugs": "As in `sites`",
        "supplied": "The plugs whose supply is paid for in that year. A spare needs none",
    },
    "links": {
        "from_stop_id to_stop_id": "Two consecutive stops, in the direction of travel",
        "patterns trips route_ids": "Its uses by distinct sequences of stops and by trips, and their routes",
        "miles straight_miles": "Along its busiest pattern's shape (straight if there is none), and direct",
    },
    "footprint": {"radius_miles stops square_miles": "Of the [footprint](model.md#metrics)"},
}

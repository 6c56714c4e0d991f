// Draws one garage's plan from the data that report/plans.py packs, and finds a bus or a route in it.
const ACTIVITY_KINDS = { layover_at_trip: "layover", layover_at_station: "standing", waiting: "waiting", charging: "charging" };
const KIND_NAMES = {
  electric: `In service, ${packed.words.electric}`, diesel: `In service, ${packed.words.diesel}`,
  elsewhere: "On another route", layover: "Layover", driving: "Driving empty",
  standing: "At a garage or charger", waiting: "Waiting for a plug", charging: "Charging",
};
const AT_SITE = ["standing", "waiting", "charging"];
const MARGIN = { left: 40, right: 18 };
const HOUR_S = 3600;
let shown = null;

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function busesOf(plan, timetable, batteries) {
  let row = 0, batteryRow = 0, tripRow = 0, siteRow = 0, sessionRow = 0;
  return plan.bus.map((name, index) => {
    const electric = plan.electric[index], type = plan.type[index], activities = [];
    const battery = batteries[`${plan.busClass[index]} ${type}`], hasBattery = battery !== undefined;
    const [lowestKwh, fullKwh, sizeKwh] = battery ?? [];
    let start = plan.start[index], kwhBefore = Math.round(fullKwh);
    for (const limit = row + plan.rows[index]; row < limit; row++) {
      const [code, label] = packed.activities[plan.activity[row]];
      const end = start + plan.seconds[row], kwh = hasBattery ? plan.kwh[batteryRow++] : null;
      const activity = { label, start, end, kwhBefore, kwh, miles: plan.tenthMiles[row] / 10, kind: ACTIVITY_KINDS[code] ?? "driving" };
      if (code === "revenue_trip") {
        const trip = plan.trip[tripRow++];
        Object.assign(activity, { kind: electric ? "electric" : "diesel", trip: timetable.id[trip], route: timetable.route[trip] });
      }
      if (AT_SITE.includes(activity.kind)) activity.site = plan.sites[plan.site[siteRow++]];
      if (code === "charging") activity.kw = plan.kw[sessionRow++];
      activities.push(activity);
      [start, kwhBefore] = [end, kwh];
    }
    return { name, type, electric, hasBattery, garage: plan.garage[index], activities, lowestKwh, fullKwh, sizeKwh };
  });
}

function clock(seconds) {
  const minutes = ((Math.floor(seconds / 60) % 1440) + 1440) % 1440;
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}`;
}

// An empty chart with the hours of the day along its foot, and along its top too if it is tall.
function timeChart(holder, height, description) {
  holder.replaceChildren();
  const { width, firstHour, lastHour } = shown;
  const svg = add(holder, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": description });
  const perHour = (width - MARGIN.left - MARGIN.right) / (lastHour - firstHour);
  const x = (seconds) => MARGIN.left + (seconds / HOUR_S - firstHour) * perHour;
  const step = [1, 2, 3, 4, 6, 12].find((hours) => hours * perHour >= 52) ?? 24;
  for (let hour = Math.ceil(firstHour / step) * step; hour <= lastHour; hour += step) {
    const at = x(hour * HOUR_S);
    add(svg, "line", { class: "rule", x1: at, x2: at, y1: 18, y2: height - 20 });
    for (const y of holder.id === "day" ? [12, height - 5] : [height - 5]) {
      add(svg, "text", { x: at, y, "text-anchor": "middle" }, clock(hour * HOUR_S));
    }
  }
  return { svg, x };
}

// A time chart with a scale from 0 to `top`, and a dashed line at a limit.
function levelChart(holder, height, description, top, limit) {
  const { svg, x } = timeChart(holder, height, description);
  const y = (value) => height - 20 - (value / top) * (height - 38);
  const power = 10 ** Math.floor(Math.log10(Math.max(1, top / 5)));
  const step = power * [1, 2, 5, 10].find((factor) => top / (power * factor) <= 5);
  const across = (value) => ({ x1: MARGIN.left, x2: shown.width - MARGIN.right, y1: y(value), y2: y(value) });
  for (let value = 0; value <= top; value += step) {
    add(svg, "line", { class: "rule", ...across(value) });
    add(svg, "text", { x: MARGIN.left - 6, y: y(value) + 4, "text-anchor": "end" }, value);
  }
  add(svg, "line", { class: "limit", ...across(limit) });
  return { svg, x, y };
}

const titleOf = ({ trip, route, label }) => (trip === undefined ? label : `Route ${shown.routes[route]}, trip ${trip}`);
const placeOf = ({ site, kw }) => (site === undefined ? "" : `, at ${site}${kw ? ` on ${kilowatts(kw)}` : ""}`);

function describe(bus, activity) {
  const distance = activity.miles ? `, ${(activity.miles * packed.distance.perMile).toFixed(1)} ${packed.distance.unit}` : "";
  const battery = bus.hasBattery ? `\nBattery: ${activity.kwhBefore} to ${activity.kwh} kWh` : "";
  return `${titleOf(activity)}\n${clock(activity.start)} to ${clock(activity.end)}${distance}${placeOf(activity)}${battery}\nBus ${bus.name}`;
}

function drawDay() {
  const types = new Set([...shown.buses].sort((a, b) => b.electric - a.electric).map(({ type }) => type));
  const groups = [...types].map((type) => shown.buses.filter((bus) => bus.type === type));
  const pitch = Math.max(5, Math.min(16, Math.floor(900 / shown.buses.length)));
  const { svg, x } = timeChart(byId("day"), 44 + 26 * groups.length + pitch * shown.buses.length, "Each bus's day");
  byId("legend-elsewhere").hidden = shown.route === null;
  let y = 20;
  for (const buses of groups) {
    const kind = buses[0].type;
    add(svg, "text", { class: "heading", x: 0, y: y + 19 }, count(buses.length, `${kind} bus`, `${kind} buses`));
    y += 26;
    buses.forEach((bus, index) => {
      if (index === 0 || (index + 1) % (pitch < 9 ? 10 : 5) === 0) {
        add(svg, "text", { x: MARGIN.left - 8, y: y + pitch / 2 + 4, "text-anchor": "end" }, index + 1);
      }
      const row = add(svg, "g");
      row.addEventListener("click", () => find("bus", shown.fleet.indexOf(bus)));
      for (const activity of bus.activities) {
        const size = { x: x(activity.start), y, width: Math.max(0.5, x(activity.end) - x(activity.start)), height: pitch - 1.5 };
        const isOtherRoute = shown.route !== null && activity.trip !== undefined && activity.route !== shown.route;
        details.set(add(row, "rect", { ...size, fill: `var(--${isOtherRoute ? "elsewhere" : activity.kind})` }), () => describe(bus, activity));
      }
      if (bus === shown.bus) add(row, "path", { class: "found", d: `M${MARGIN.left - 2} ${y - 1}H${shown.width - MARGIN.right}v${pitch + 0.5}H${MARGIN.left - 2}z` });
      y += pitch;
    });
  }
}

// The chosen bus's day, row by row.
function listDay() {
  const { bus } = shown, body = byId("one-day").tBodies[0];
  byId("one-bus").hidden = !bus;
  body.replaceChildren();
  if (!bus) return;
  const { activities } = bus, distance = (miles) => (miles * packed.distance.perMile).toFixed(1);
  const trips = count(activities.filter(({ trip }) => trip !== undefined).length, "trip");
  const lowest = bus.hasBattery ? ` Its battery falls to ${Math.min(...activities.map(({ kwh }) => kwh))} kWh; ${Math.round(bus.lowestKwh)} kWh is the lowest allowed.` : "";
  byId("bus-note").textContent = `Bus ${bus.name} is ${["electric", "diesel"].includes(bus.type) ? "" : "of the type "}${bus.type}. It runs ${trips} and `
    + `${distance(sum(activities.map(({ miles }) => miles)))} ${packed.distance.unit}, from ${clock(activities[0].start)} to ${clock(activities.at(-1).end)}.${lowest}`;
  for (const activity of activities) {
    const row = add(body, "tr");
    add(row, "th", {}, `${clock(activity.start)}\u2013${clock(activity.end)}`);
    add(row, "td", { class: "reason" }, titleOf(activity) + placeOf(activity));
    add(row, "td", {}, activity.miles ? distance(activity.miles) : "");
    add(row, "td", {}, activity.kwh ?? "");
  }
}

function drawBatteries() {
  const buses = shown.buses.filter((bus) => bus.hasBattery);
  const floors = [...new Set(buses.map((bus) => Math.round(bus.lowestKwh)))].sort((a, b) => a - b);
  const sizeKwh = Math.max(1, ...buses.map((bus) => bus.sizeKwh)), lowestKwh = floors[0] ?? 0;
  const otherFloors = floors.length > 1 ? ` Other buses keep ${floors.slice(1).join(" or ")} kWh.` : "";
  byId("batteries").hidden = !buses.length;
  byId("battery-note").textContent = buses.length
    ? `Charge in kWh, one line per bus. The dashed line is the lowest allowed, ${lowestKwh} kWh.${otherFloors}`
    : "None of these buses has a battery.";
  const { svg, x, y } = levelChart(byId("batteries"), 280, "Each battery's charge through the day", sizeKwh, lowestKwh);
  for (const { name, activities, fullKwh } of buses.sort((a, b) => (a === shown.bus) - (b === shown.bus))) {
    const points = [[activities[0].start, fullKwh], ...activities.map(({ end, kwh }) => [end, kwh])];
    const trace = add(svg, "polyline", { class: name === shown.bus?.name ? "trace chosen" : "trace", points: points.map(([at, kwh]) => `${x(at)},${y(kwh)}`).join(" ") });
    const sessions = activities.filter(({ kind }) => kind === "charging").length;
    const lowest = Math.min(...activities.map(({ kwh }) => kwh));
    details.set(trace, () => `Bus ${name}\nLowest charge: ${lowest} kWh\n${count(sessions, "charging session")}`);
  }
}

// One chart for each power at the garage, and at each terminal site.
function drawPlugs() {
  byId("plugs").replaceChildren();
  for (const { site, kind, power_kw: kw, plugs } of shown.scenario.sites) {
    if (kind === "garage" && site !== shown.garage) continue;
    const sessions = shown.sessions.filter((session) => session.site === site && Math.abs(session.kw - kw) < 1e-6);
    const events = sessions.flatMap(({ start, end }) => [[start, 1], [end, -1]]).sort((a, b) => a[0] - b[0] || a[1] - b[1]);
    let inUse = 0;
    const levels = events.map(([at, change]) => [at, (inUse += change)]);
    const peak = Math.max(0, ...levels.map(([, level]) => level));
    const name = `${kind === "garage" ? "Garage" : "Terminal"} ${site}`;
    const owned = plugs ? `${name} has ${count(plugs, "plug")} of ${kilowatts(kw)}` : `${name} has no plugs`;
    const when = kind === "garage" ? "Between pull-out and pull-in" : "Over the buses of all garages";
    const use = peak ? ` (dashed line). ${when}, at most ${peak} ${peak === 1 ? "is" : "are"} in use at once.` : `. ${when}, none is in use.`;
    add(byId("plugs"), "p", { class: "note" }, owned + (plugs ? use : "."));
    if (!peak) continue;
    const holder = add(byId("plugs"), "div", { class: "chart" });
    const { svg, x, y } = levelChart(holder, Math.min(190, 70 + 20 * plugs), `Plugs in use through the day: ${name}`, plugs, plugs);
    const outline = levels.map(([at, level]) => `H${x(at)}V${y(level)}`).join("");
    add(svg, "path", { d: `M${x(levels[0][0])},${y(0)}${outline}Z`, fill: "var(--charging)" });
  }
}

// By route, the number of all trips and of diesel trips that these buses run.
function tallyRoutes(buses) {
  const tallies = new Map();
  for (const bus of buses) {
    for (const { route } of bus.activities.filter(({ trip }) => trip !== undefined)) {
      if (!tallies.has(route)) tallies.set(route, { name: shown.routes[route], diesel: 0, all: 0 });
      tallies.get(route).all++;
      tallies.get(route).diesel += !bus.electric;
    }
  }
  return tallies;
}

function listRoutes() {
  const tallies = tallyRoutes(shown.fleet.filter(({ garage }) => garage === shown.garage));
  const rows = [...tallies.values()].filter(({ diesel }) => diesel).sort((a, b) => b.diesel / b.all - a.diesel / a.all);
  byId("route-note").textContent = `Routes with ${packed.words.diesel} trips: ${rows.length} of ${tallies.size}. The others are all ${packed.words.electric}.`;
  if (!rows.length) byId("route-note").textContent = `None: every route of this garage is all ${packed.words.electric}.`;
  if (rows.length === tallies.size) byId("route-note").textContent = `Every route of this garage has ${packed.words.diesel} trips.`;
  byId("routes").hidden = !rows.length;
  byId("routes").tBodies[0].replaceChildren();
  for (const { name, diesel, all } of rows) {
    const row = add(byId("routes").tBodies[0], "tr"), share = (100 * diesel) / all;
    add(row, "th", {}, name);
    add(row, "td", {}, diesel);
    add(row, "td", {}, all);
    add(row, "td", { style: `--share: ${share}%` }, share < 1 ? "under 1%" : `${Math.round(share)}%`);
  }
}

function draw() {
  shown.width = Math.max(300, byId("views").clientWidth);
  for (const view of [drawDay, listDay, drawBatteries, drawPlugs, listRoutes]) view();
  const { outlines, routes, fleet, scenario, route } = shown;
  drawMap({ outlines, routes, tallies: tallyRoutes(fleet), sites: scenario.sites, chosenRoute: route, onRoute: (own) => find("route", own) });
}

const chosenIn = (id) => (byId(id).value === "" ? null : Number(byId(id).value));
const runs = (bus, route) => bus.activities.some((activity) => activity.route === route);
const inReadingOrder = new Intl.Collator("en", { numeric: true }).compare;

// A list of names in reading order. Each one's value is its index, and the first entry stands for none.
function offerToFind(id, none, names, chosen) {
  const options = names.map((name, index) => new Option(name, index, false, index === chosen)).sort((a, b) => inReadingOrder(a.text, b.text));
  byId(id).replaceChildren(new Option(none, ""), ...options);
  byId(id).value = chosen ?? "";
}

function find(id, index) {
  byId(id).value = index;
  showGarage(id);
}

// The choice that was just made wins: a bus or a route brings up its garage, and drops a choice that does not fit.
function showGarage(changed) {
  const { agency, scenario, fleet, garages } = shown;
  let route = chosenIn("route"), bus = fleet[chosenIn("bus")] ?? null, garage = garages[byId("garage").value];
  const onRoute = () => fleet.filter((own) => own.garage === garage && (route === null || runs(own, route)));
  if (changed === "bus" && bus) garage = bus.garage;
  else if (changed !== "garage" && !onRoute().length) garage = fleet.find((own) => runs(own, route)).garage;
  if (!onRoute().length || (changed === "bus" && bus && !onRoute().includes(bus))) route = null;
  const buses = onRoute().sort((a, b) => a.activities[0].start - b.activities[0].start);
  if (!buses.includes(bus)) bus = null;
  byId("garage").value = garages.indexOf(garage);
  byId("route").value = route ?? "";
  byId("bus").value = bus ? fleet.indexOf(bus) : "";

  const sessions = fleet.flatMap((own) => own.activities).filter(({ kind }) => kind === "charging");
  // Buses of other garages may use a terminal's plugs earlier or later than this garage's run.
  const terminals = scenario.sites.filter(({ kind }) => kind === "terminal").map(({ site }) => site);
  const spans = [...fleet.filter((own) => own.garage === garage).flatMap((own) => own.activities), ...sessions.filter(({ site }) => terminals.includes(site))];
  const firstHour = Math.floor(spans.reduce((first, { start }) => Math.min(first, start), Infinity) / HOUR_S);
  const lastHour = spans.reduce((last, { end }) => Math.max(last, Math.ceil(end / HOUR_S)), firstHour + 1);
  Object.assign(shown, { garage, route, bus, buses, sessions, firstHour, lastHour });
  draw();
  const others = route === null ? [] : garages.filter((own) => own !== garage && fleet.some((one) => one.garage === own && runs(one, route)));
  const ofRoute = route === null ? "" : ` on route ${shown.routes[route]}${others.length ? `, which also runs from ${others.join(" and ")}` : ""}`;
  const leftOut = agency.leftOut ? ` To keep this file small, ${count(agency.leftOut, "other scenario is", "other scenarios are")} not shown.` : "";
  byId("chosen").textContent = `${agency.name}, garage ${garage}: ${count(buses.length, "bus", "buses")}${ofRoute}. ${scenario.name}.${leftOut}`;
}

let latestRequest = 0;

async function showScenario() {
  const request = ++latestRequest, agency = packed.agencies[byId("agency").value], scenario = agency.scenarios[byId("scenario").value];
  byId("views").hidden = !scenario;
  Object.assign(byId("no-plan"), { hidden: Boolean(scenario), textContent: `${agency.name} has no plan to show.` });
  if (!scenario) return;
  const [timetable, plan] = await Promise.all([(agency.unpacked ??= unpack(agency.timetable)), unpack(agency.plans[scenario.plan])]);
  if (request !== latestRequest) return;
  const garages = [...new Set(plan.garage)], fleet = busesOf(plan, timetable, scenario.battery);
  offer("garage", garages, garages.indexOf(byId("garage").selectedOptions[0]?.textContent));
  offerToFind("route", "All routes", timetable.routes, shown?.agency === agency ? shown.route : null);
  offerToFind("bus", "No bus", plan.bus, null);
  shown = { agency, scenario, fleet, garages, routes: timetable.routes, outlines: timetable.outlines };
  showGarage("scenario");
}

function showAgency() {
  const { scenarios } = packed.agencies[byId("agency").value];
  offer("scenario", scenarios.map(({ name }) => name), scenarios.findIndex(({ isHeadline }) => isHeadline));
  showScenario();
}

for (const [kind, name] of Object.entries(KIND_NAMES)) {
  const item = add(byId("legend"), "li", { id: `legend-${kind}` });
  add(item, "i", { style: `background: var(--${kind})` });
  item.append(name);
}
offer("agency", packed.agencies.map(({ name }) => name), 0);
byId("agency").addEventListener("change", showAgency);
byId("scenario").addEventListener("change", showScenario);
for (const id of ["garage", "route", "bus"]) byId(id).addEventListener("change", () => showGarage(id));
addEventListener("resize", () => shown && shown.width !== Math.max(300, byId("views").clientWidth) && draw());
showAgency();

// Draws one garage's plan from the data that report/plans.py packs. Text from a feed is only ever set as textContent.
"use strict";

const byId = (id) => document.getElementById(id);
const packed = JSON.parse(byId("plans").textContent);
const ACTIVITY_KINDS = { layover_at_trip: "layover", layover_at_station: "standing", waiting: "waiting", charging: "charging" };
const KIND_NAMES = {
  electric: "In service, electric", diesel: "In service, diesel", layover: "Layover", driving: "Driving empty",
  standing: "At a garage or charger", waiting: "Waiting for a plug", charging: "Charging",
};
const AT_SITE = ["standing", "waiting", "charging"];
const MARGIN = { left: 40, right: 18 };
const HOUR_S = 3600;
const details = new WeakMap();
let shown = null;

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function busesOf(plan, timetable, batteries) {
  let row = 0, electricRow = 0, tripRow = 0, siteRow = 0, sessionRow = 0;
  return plan.bus.map((name, index) => {
    const electric = plan.electric[index], activities = [];
    const [lowestKwh, fullKwh, sizeKwh] = batteries[plan.busClass[index]];
    let start = plan.start[index], kwhBefore = Math.round(fullKwh);
    for (const limit = row + plan.rows[index]; row < limit; row++) {
      const [code, label] = packed.activities[plan.activity[row]];
      const end = start + plan.seconds[row], kwh = electric ? plan.kwh[electricRow++] : null;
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
    return { name, electric, garage: plan.garage[index], activities, lowestKwh, fullKwh, sizeKwh };
  });
}

const count = (number, one, many = `${one}s`) => `${number.toLocaleString("en-US")} ${number === 1 ? one : many}`;
const kilowatts = (kw) => `${Math.round(kw).toLocaleString("en-US")} kW`;

function clock(seconds) {
  const minutes = ((Math.floor(seconds / 60) % 1440) + 1440) % 1440;
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}`;
}

function add(parent, tag, attributes = {}, text = "") {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const element = inSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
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

function describe(bus, activity) {
  const title = activity.trip === undefined ? activity.label : `Route ${shown.routes[activity.route]}, trip ${activity.trip}`;
  const distance = activity.miles ? `, ${(activity.miles * packed.distance.perMile).toFixed(1)} ${packed.distance.unit}` : "";
  const battery = bus.electric ? `\nBattery: ${activity.kwhBefore} to ${activity.kwh} kWh` : "";
  const place = activity.site === undefined ? "" : `, at ${activity.site}${activity.kw ? ` on ${kilowatts(activity.kw)}` : ""}`;
  return `${title}\n${clock(activity.start)} to ${clock(activity.end)}${distance}${place}${battery}\nBus ${bus.name}`;
}

function drawDay() {
  const groups = [true, false].map((electric) => shown.buses.filter((bus) => bus.electric === electric)).filter((buses) => buses.length);
  const pitch = Math.max(5, Math.min(16, Math.floor(900 / shown.buses.length)));
  const { svg, x } = timeChart(byId("day"), 44 + 26 * groups.length + pitch * shown.buses.length, "Each bus's day");
  let y = 20;
  for (const buses of groups) {
    const kind = buses[0].electric ? "electric" : "diesel";
    add(svg, "text", { class: "heading", x: 0, y: y + 19 }, count(buses.length, `${kind} bus`, `${kind} buses`));
    y += 26;
    buses.forEach((bus, index) => {
      if (index === 0 || (index + 1) % (pitch < 9 ? 10 : 5) === 0) {
        add(svg, "text", { x: MARGIN.left - 8, y: y + pitch / 2 + 4, "text-anchor": "end" }, index + 1);
      }
      for (const activity of bus.activities) {
        const size = { x: x(activity.start), y, width: Math.max(0.5, x(activity.end) - x(activity.start)), height: pitch - 1.5 };
        details.set(add(svg, "rect", { ...size, fill: `var(--${activity.kind})` }), () => describe(bus, activity));
      }
      y += pitch;
    });
  }
}

function drawBatteries() {
  const buses = shown.buses.filter((bus) => bus.electric);
  const floors = [...new Set(buses.map((bus) => Math.round(bus.lowestKwh)))].sort((a, b) => a - b);
  const sizeKwh = Math.max(1, ...buses.map((bus) => bus.sizeKwh)), lowestKwh = floors[0] ?? 0;
  const otherFloors = floors.length > 1 ? ` Other classes keep ${floors.slice(1).join(" or ")} kWh.` : "";
  byId("batteries").hidden = !buses.length;
  byId("battery-note").textContent = buses.length
    ? `Charge in kWh, one line per bus. The dashed line is the lowest allowed, ${lowestKwh} kWh.${otherFloors}`
    : "This garage has no electric bus in this scenario.";
  const { svg, x, y } = levelChart(byId("batteries"), 280, "Each battery's charge through the day", sizeKwh, lowestKwh);
  for (const { name, activities, fullKwh } of buses) {
    const points = [[activities[0].start, fullKwh], ...activities.map(({ end, kwh }) => [end, kwh])];
    const trace = add(svg, "polyline", { class: "trace", points: points.map(([at, kwh]) => `${x(at)},${y(kwh)}`).join(" ") });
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

function listRoutes() {
  const tallies = new Map();
  for (const bus of shown.buses) {
    for (const { route } of bus.activities.filter(({ trip }) => trip !== undefined)) {
      if (!tallies.has(route)) tallies.set(route, { name: shown.routes[route], diesel: 0, all: 0 });
      tallies.get(route).all++;
      tallies.get(route).diesel += !bus.electric;
    }
  }
  const rows = [...tallies.values()].filter(({ diesel }) => diesel).sort((a, b) => b.diesel / b.all - a.diesel / a.all);
  byId("route-note").textContent = `Routes with diesel trips: ${rows.length} of ${tallies.size}. The others are all electric.`;
  if (!rows.length) byId("route-note").textContent = "None: every route of this garage is all electric.";
  if (rows.length === tallies.size) byId("route-note").textContent = "Every route of this garage has diesel trips.";
  byId("routes").hidden = !rows.length;
  byId("routes").tBodies[0].replaceChildren();
  for (const { name, diesel, all } of rows) {
    const row = add(byId("routes").tBodies[0], "tr"), percent = (100 * diesel) / all;
    add(row, "th", {}, name);
    add(row, "td", {}, diesel);
    add(row, "td", {}, all);
    add(row, "td", { style: `--share: ${percent}%` }, percent < 1 ? "under 1%" : `${Math.round(percent)}%`);
  }
}

function draw() {
  shown.width = Math.max(300, byId("views").clientWidth);
  for (const view of [drawDay, drawBatteries, drawPlugs, listRoutes]) view();
}

function offer(id, names, chosen) {
  byId(id).replaceChildren(...names.map((name, index) => new Option(name, index, false, index === Math.max(0, chosen))));
}

let latestRequest = 0;

async function showChoice() {
  const request = ++latestRequest, agency = packed.agencies[byId("agency").value], scenario = agency.scenarios[byId("scenario").value];
  byId("views").hidden = !scenario;
  if (!scenario) {
    byId("chosen").textContent = `${agency.name} has no plan to show.`;
    return;
  }
  const [timetable, plan] = await Promise.all([unpack(agency.timetable), unpack(agency.plans[scenario.plan])]);
  if (request !== latestRequest) return;
  const garages = [...new Set(plan.garage)];
  offer("garage", garages, garages.indexOf(byId("garage").selectedOptions[0]?.textContent));
  const garage = garages[byId("garage").value];
  const fleet = busesOf(plan, timetable, scenario.battery), buses = fleet.filter((bus) => bus.garage === garage);
  buses.sort((a, b) => a.activities[0].start - b.activities[0].start);
  const sessions = fleet.flatMap((bus) => bus.activities).filter(({ kind }) => kind === "charging");
  // Buses of other garages may use a terminal's plugs earlier or later than this garage's run.
  const terminals = scenario.sites.filter(({ kind }) => kind === "terminal").map(({ site }) => site);
  const spans = [...buses.flatMap((bus) => bus.activities), ...sessions.filter(({ site }) => terminals.includes(site))];
  const firstHour = Math.floor(spans.reduce((first, { start }) => Math.min(first, start), Infinity) / HOUR_S);
  const lastHour = spans.reduce((last, { end }) => Math.max(last, Math.ceil(end / HOUR_S)), firstHour + 1);
  shown = { scenario, garage, buses, sessions, firstHour, lastHour, routes: timetable.routes };
  draw();
  const leftOut = agency.leftOut ? ` To keep this file small, ${count(agency.leftOut, "other scenario is", "other scenarios are")} not shown.` : "";
  byId("chosen").textContent = `${agency.name}, garage ${garage}: ${count(buses.length, "bus", "buses")}. ${scenario.name}.${leftOut}`;
}

function showAgency() {
  const { scenarios } = packed.agencies[byId("agency").value];
  offer("scenario", scenarios.map(({ name }) => name), scenarios.findIndex(({ isHeadline }) => isHeadline));
  showChoice();
}

function showTip({ target, clientX, clientY }) {
  const tip = byId("tip");
  tip.hidden = !details.has(target);
  if (tip.hidden) return;
  tip.textContent = details.get(target)();
  tip.style.left = "0";
  tip.style.left = `${Math.max(4, Math.min(clientX + 14, document.documentElement.clientWidth - tip.offsetWidth - 4))}px`;
  tip.style.top = `${clientY > tip.offsetHeight + 20 ? clientY - tip.offsetHeight - 14 : clientY + 20}px`;
}

for (const [kind, name] of Object.entries(KIND_NAMES)) {
  const item = add(byId("legend"), "li");
  add(item, "i", { style: `background: var(--${kind})` });
  item.append(name);
}
offer("agency", packed.agencies.map(({ name }) => name), 0);
byId("agency").addEventListener("change", showAgency);
for (const id of ["scenario", "garage"]) byId(id).addEventListener("change", showChoice);
for (const type of ["pointermove", "pointerdown"]) document.addEventListener(type, showTip);
addEventListener("scroll", () => (byId("tip").hidden = true));
addEventListener("resize", () => shown && shown.width !== Math.max(300, byId("views").clientWidth) && draw());
showAgency();

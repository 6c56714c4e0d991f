// The map of routes by electric share, garages and charging sites. report/route_map.py projects them.
const SHARE_BANDS = [
  { name: `All ${packed.words.diesel}`, colour: "#b35806", holds: (share) => share === 0 },
  { name: `Under half ${packed.words.electric}`, colour: "#e8a33d", holds: (share) => share < 0.5 },
  { name: "Half or more", colour: "#56b4e9", holds: (share) => share < 1 },
  { name: `All ${packed.words.electric}`, colour: "#005a8f", holds: () => true },
];
const MAP_MARGIN_PX = 30, MAX_ZOOM = 64, ZOOM_STEP = 1.6, PAN_STEP_PX = 60;
let mapped = null;  // The drawn routes and markers, their extent, and the part of it in view.

function siteText(name, rows) {
  const plugs = rows.filter((row) => row.plugs).map((row) => `${count(row.plugs, "plug")} of ${kilowatts(row.power_kw)}`);
  return `${rows[0].kind === "garage" ? "Garage" : "Terminal"} ${name}\n${plugs.join(", ") || "No plugs"}`;
}

function drawMap({ outlines, routes, tallies, sites, chosenRoute, onRoute }) {
  const svg = byId("map"), before = mapped;
  svg.replaceChildren();
  const lines = add(svg, "g", { class: "routes" });
  const inOrder = [...tallies].sort(([a, first], [b, second]) => (a === chosenRoute) - (b === chosenRoute) || first.diesel / first.all - second.diesel / second.all);
  for (const [route, { all, diesel }] of inOrder) {
    const { colour } = SHARE_BANDS.find(({ holds }) => holds(1 - diesel / all));
    const emphasis = chosenRoute === null ? "" : route === chosenRoute ? "chosen" : "faint";
    const path = add(lines, "path", { d: outlines[route], stroke: colour, class: emphasis });
    details.set(path, () => `Route ${routes[route]}\n${(all - diesel).toLocaleString("en-US")} of ${count(all, "trip")} ${packed.words.electric}`);
    path.addEventListener("click", () => mapped.wasDragged || onRoute(route));
  }
  const markers = [...new Set(sites.map(({ site }) => site))].flatMap((name) => {
    const rows = sites.filter(({ site }) => site === name), plugs = sum(rows.map((row) => row.plugs));
    if (rows[0].kind !== "garage" && !plugs) return [];
    const marker = add(svg, "g", { class: "site" });
    const shape = add(marker, "path", { d: rows[0].kind === "garage" ? "M-7-7h14v14h-14z" : "M0-10l9 16h-18z", class: plugs ? "charges" : "" });
    details.set(shape, () => siteText(name, rows));
    const label = add(marker, "text", { y: 4 }, `${name.length > 24 ? `${name.slice(0, 23)}\u2026` : name}: ${count(plugs, "plug")}`);
    return [{ marker, label, at: rows[0].at }];
  });
  const box = lines.getBBox();
  const [xs, ys] = [[box.x, box.x + box.width], [box.y, box.y + box.height]].map((ends, axis) => [...ends, ...markers.map(({ at }) => at[axis])]);
  const extent = { left: Math.min(...xs), right: Math.max(...xs), top: Math.min(...ys), bottom: Math.max(...ys) };
  mapped = { lines, markers, extent, outlines, view: before?.outlines === outlines ? before.view : null };
  moveMap();
}

// Zooms by a factor, and shifts by pixels. Markers keep their size, and labels that would overlap are left to the tooltip.
function moveMap(factor = 1, rightPx = 0, downPx = 0) {
  const { lines, markers, extent: { left, right, top, bottom } } = mapped;
  const width = Math.max(300, byId("views").clientWidth), tall = Math.max(1, bottom - top), wide = Math.max(1, right - left);
  const height = Math.max(280, Math.min(620, (width * tall) / wide));
  const view = (mapped.view ??= { x: (left + right) / 2, y: (top + bottom) / 2, zoom: 1 });
  view.zoom = Math.max(1, Math.min(MAX_ZOOM, view.zoom * factor));
  const scale = view.zoom * Math.min((width - 2 * MAP_MARGIN_PX) / wide, (height - 2 * MAP_MARGIN_PX) / tall);
  view.x = Math.max(left, Math.min(right, view.x - rightPx / scale));
  view.y = Math.max(top, Math.min(bottom, view.y - downPx / scale));
  const [originX, originY] = [width / 2 - view.x * scale, height / 2 - view.y * scale];
  byId("map").setAttribute("viewBox", `0 0 ${width} ${height}`);
  byId("map").classList.toggle("zoomed", view.zoom > 1);
  lines.setAttribute("transform", `translate(${originX} ${originY}) scale(${scale})`);
  const points = markers.map(({ at }) => [originX + at[0] * scale, originY + at[1] * scale]);
  const taken = points.map(([x, y]) => ({ y, from: x - 9, to: x + 9 }));
  for (const [index, { marker, label }] of markers.entries()) {
    const [x, y] = points[index], length = label.getComputedTextLength();
    marker.setAttribute("transform", `translate(${x} ${y})`);
    const isFree = (from) => from >= 0 && from + length <= width && taken.every((own) => Math.abs(own.y - y) > 14 || from > own.to || from + length < own.from);
    const from = [x + 12, x - 12 - length].find(isFree);
    label.setAttribute("visibility", from === undefined ? "hidden" : "visible");
    if (from === undefined) continue;
    label.setAttribute("x", from - x);
    taken.push({ y, from, to: from + length });
  }
  drawScale(scale * packed.stepsPerMile / packed.distance.perMile, height);
}

function drawScale(pxPerUnit, height) {
  const length = [100, 50, 20, 10, 5, 2, 1, 0.5, 0.2, 0.1].find((units) => units * pxPerUnit <= 120) ?? 0.05;
  byId("map").querySelector(".scale")?.remove();
  const bar = add(byId("map"), "g", { class: "scale", transform: `translate(10 ${height - 10})` });
  add(bar, "path", { d: `M0-5v5h${length * pxPerUnit}v-5` });
  add(bar, "text", { x: 4, y: -6 }, `${length} ${length === 1 ? packed.distance.unit.replace(/s$/, "") : packed.distance.unit}`);
}

const MAP_KEYS = {
  "+": [ZOOM_STEP], "=": [ZOOM_STEP], "-": [1 / ZOOM_STEP],
  ArrowLeft: [1, PAN_STEP_PX, 0], ArrowRight: [1, -PAN_STEP_PX, 0], ArrowUp: [1, 0, PAN_STEP_PX], ArrowDown: [1, 0, -PAN_STEP_PX],
};
byId("map").addEventListener("keydown", (event) => {
  if (!Object.hasOwn(MAP_KEYS, event.key) || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  moveMap(...MAP_KEYS[event.key]);
});
byId("map").addEventListener("pointerdown", ({ clientX, clientY }) => Object.assign(mapped, { wasDragged: false, held: [clientX, clientY] }));
byId("map").addEventListener("pointermove", ({ buttons, clientX, clientY }) => {
  if (!buttons || !mapped.held) return;
  const [rightPx, downPx] = [clientX - mapped.held[0], clientY - mapped.held[1]];
  if (!mapped.wasDragged && Math.hypot(rightPx, downPx) < 4) return;
  Object.assign(mapped, { wasDragged: true, held: [clientX, clientY] });
  moveMap(1, rightPx, downPx);
});
byId("zoom-in").addEventListener("click", () => moveMap(ZOOM_STEP));
byId("zoom-out").addEventListener("click", () => moveMap(1 / ZOOM_STEP));
byId("zoom-all").addEventListener("click", () => { mapped.view = null; moveMap(); });
for (const { name, colour } of SHARE_BANDS) {
  const item = add(byId("map-legend"), "li");
  add(item, "i", { style: `background: ${colour}` });
  item.append(name);
}

// The map to point at: its state, its controls, and the values beside it.
const canvas = byId("map");
const layerNamed = (name) => data.layers.find((layer) => layer.name === name);
const map = {
  camera: null,
  colours: null,
  place: null, // {lat, lon, cell, panel, zone, name?}
  get layer() { return layerNamed(byId("quantity").value); },
  get period() { return this.layer.monthly ? Number(byId("period").value) : WHOLE; },

  showPanel(panel) {
    this.camera = new Camera(panel, canvas.clientWidth, canvas.clientHeight);
    [...byId("insets").children].forEach((button, n) => button.setAttribute("aria-pressed", data.panels[n] === panel));
    this.draw();
  },
  move(place, pixel, zoom) {
    this.camera.hold(place, pixel, zoom);
    this.hover(null);
    this.pending ??= requestAnimationFrame(() => this.draw());
  },
  zoomBy(factor, pixel = this.markerPixel ?? this.camera.middle) {
    this.move(this.camera.place(pixel), pixel, this.camera.zoom * factor);
  },
  get markerPixel() {
    const pixel = this.place?.panel === this.camera.panel && this.camera.pixel(this.place);
    return pixel && this.camera.sees(pixel) ? pixel : null;
  },

  draw() {
    const { camera, place } = this;
    this.pending = null;
    const pen = paintGround(canvas, camera, this.colours, Math.max(Math.min(devicePixelRatio, 3), 1.5));
    const zone = place?.panel === camera.panel && camera.panel.zones[place.zone];
    if (zone) Object.assign(pen, { strokeStyle: ink, lineWidth: 2 }).stroke(camera.project(zone));
    canvas.setAttribute("aria-label", `Map of ${this.layer.label.toLowerCase()}. Scale bar: ${paintNames(pen, camera)}.`);
    if (this.markerPixel) paintMarker(pen, this.markerPixel);
    canvas.classList.toggle("zoomed", camera.zoom > 1);
  },
  recolour() {
    const { layer, period } = this;
    this.colours = coloursOf(layer, period);
    byId("period").disabled = !layer.monthly;
    if (!layer.monthly) byId("period").value = WHOLE;
    byId("about").replaceChildren(element("b", {}, `${layer.label}, ${data.periods[period].words}. `), layer.about);
    byId("coverage").textContent = data.periods[period].coverage;
    byId("legend").replaceChildren(legend(scaleOf(layer, period)));
    byId("insets").querySelectorAll("canvas").forEach((inset, n) => thumbnail(data.panels[n], this.colours, 130, inset));
    this.draw();
    report();
  },

  hover(pixel) {
    const { factor, digits, unit } = scaleOf(this.layer, this.period);
    const value = pixel ? factor * valueOf(this.layer.name, cellAt(this.camera.panel, this.camera.place(pixel)), this.period) : NaN;
    const tip = Object.assign(byId("tip"), { hidden: !Number.isFinite(value), textContent: `${formatted(value, digits)} ${unit}` });
    if (pixel) tip.style.translate = `${Math.min(pixel.x + 14, this.camera.width - tip.offsetWidth)}px ${Math.max(pixel.y - 34, 0)}px`;
  },
  tap(pixel) {
    const pixelOf = ({ lat, lon }) => this.camera.pixel({ lat, lon: eastOf(this.camera.panel.window[0], lon) });
    const isHit = (spot) => Math.hypot(pixelOf(spot).x - pixel.x, pixelOf(spot).y - pixel.y) < 6;
    this.choose([...data.sites, ...data.stations].find(isHit) ?? this.camera.place(pixel), this.camera.panel);
  },
  // A site brings its own cell, which lies inland if the site is just off the coast.
  choose(spot, panel) {
    const place = { ...spot, panel, lon: spot.name ? eastOf(panel.window[0], spot.lon) : spot.lon };
    this.place = { cell: cellAt(panel, place), zone: zoneAt(panel, place), ...place };
    if (panel !== this.camera.panel) this.showPanel(panel);
    if (!this.camera.sees(this.camera.pixel(place), 20)) this.camera.hold(place, this.camera.middle);
    byId("message").textContent = "";
    this.draw();
    report();
  },
  // Whether the place is on any of the panels.
  goTo(spot) {
    const on = (panel) => ({ ...spot, lon: eastOf(panel.window[0], spot.lon) });
    const holding = data.panels.filter((p) => on(p).lon <= p.window[2] && spot.lat >= p.window[1] && spot.lat <= p.window[3]);
    const panel = holding.find((p) => cellAt(p, on(p)) >= 0) ?? holding[0];
    if (panel) this.choose(on(panel), panel);
    return Boolean(panel);
  },
};

// The values at the chosen place, or else the whole area's.
function report() {
  const { place, period } = map;
  const valueIn = (name, n) => (place ? valueOf(name, place.cell, n) : (data.national[name]?.[n] ?? NaN));
  const { factor, digits, unit } = scaleOf(data.layers[0], period);
  const inAtlas = data.periods.some((_, n) => Number.isFinite(valueIn("dhi", n)));
  const zone = place?.zone >= 0 && data.zones[place.zone].name;
  const cell = place?.cell >= 0 && `grid cell at ${position({ lat: centres.lat[place.cell], lon: centres.lon[place.cell] })}`;
  const details = !place ? ["average over the area"] : [zone, Number.isFinite(valueIn("dhi", period)) ? cell : "no data here"];
  byId("place").textContent = place ? (place.name ?? position(place)) : data.name;
  byId("details").replaceChildren(data.periods[period].name, ...details.filter(Boolean).flatMap((text) => [" · ", element("bdi", {}, text)]));
  byId("total-unit").textContent = unit;
  for (const row of byId("values").tBodies[0].rows) {
    const { name } = row.dataset;
    const value = valueIn(name, period);
    const special = { diffuse_fraction: formatted(value, 2), tilt: Number.isFinite(value) ? `${formatted(value, 0)}°` : "–" }[name];
    row.cells[1].textContent = special ?? formatted(value * factor, digits);
    row.cells[2].textContent = special ? "" : formatted(value, 1);
    row.classList.toggle("chosen", name === map.layer.name);
  }
  const ends = ["dhi_lower", "dhi_upper"].map((name) => (data.annual && period === WHOLE ? valueIn(name, WHOLE) * factor : NaN));
  reportDoubt(ends, valueIn("outside_range_share", WHOLE));
  byId("download").disabled = !place || !inAtlas;
  byId("clear").disabled = !place;
  drawChart(byId("chart"), valueIn, period);
}

// The likely range, which is known only for conditions like those that the method was tested in.
function reportDoubt(ends, outsideRange) {
  const isExtrapolated = outsideRange >= data.notableOutsideRange;
  const between = `between ${ends.map((end) => formatted(end, 0)).join(" and ")}`;
  const range = isExtrapolated
    ? `The usual 90 % range would put diffuse ${between}, but the error here may be larger.`
    : `Diffuse is likely (90 %) to lie ${between}.`;
  byId("range").textContent = Number.isFinite(ends[0]) ? range : "";
  const share = formatted(100 * outsideRange, outsideRange < 0.01 ? 1 : 0);
  byId("outside-range").textContent = outsideRange >= 0.001 ? `${share} % of the values here lie outside the range that the method is known for.` : "";
  byId("outside-range").className = `small ${isExtrapolated ? "caution" : "quiet"}`;
}

function showOnMap(name, period) {
  byId("quantity").value = name;
  byId("period").value = period;
  map.recolour();
  byId("explore").scrollIntoView();
  canvas.focus({ preventScroll: true });
}

function onKey(event) {
  const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1], Enter: [0, 0] }[event.key];
  const factor = { "+": 2, "=": 2, "-": 0.5, 0: 0, Home: 0 }[event.key];
  if (event.ctrlKey || event.metaKey || event.altKey || (!step && factor === undefined)) return;
  event.preventDefault();
  const { camera } = map;
  const moved = ({ x, y }, pixels) => ({ x: x + pixels * step[0], y: y + pixels * step[1] });
  if (!step) return map.zoomBy(factor);
  if (event.shiftKey) return map.move(camera.place(moved(camera.middle, 80)), camera.middle);
  const pixel = map.markerPixel ? moved(map.markerPixel, 10) : camera.middle;
  if (camera.sees(pixel)) map.choose(camera.place(pixel), camera.panel);
}

function onSearch(event) {
  event.preventDefault();
  const typed = byId("search").value.trim();
  const found = typed && findPlace(typed);
  if (!found) byId("message").textContent = `Type a name from the list, or latitude and longitude such as ${data.example}.`;
  else if (!map.goTo(found)) byId("message").textContent = `${position(found)} is outside this map. Latitude comes first, as in ${data.example}.`;
}

function fillSmallMaps() {
  for (const figure of document.querySelectorAll("figure[data-layer]")) {
    const [layer, period] = [layerNamed(figure.dataset.layer), Number(figure.dataset.period ?? WHOLE)];
    const colours = coloursOf(layer, period);
    const button = figure.querySelector("button");
    button.append(...data.panels.map((panel, n) => thumbnail(panel, colours, n ? 110 : period < WHOLE ? 250 : 350)));
    button.addEventListener("click", () => showOnMap(layer.name, period));
    if (period === WHOLE) button.after(legend(layer.overall));
  }
  byId("months-legend")?.append(legend(data.layers[0].monthly));
}

document.documentElement.classList.add("live");
if (data.panels.length > 1) {
  byId("insets").append(...data.panels.map((panel) => element("button", { onclick: () => map.showPanel(panel) }, element("canvas"), panel.name)));
}
byId("places").append(...[...new Set(namedPlaces.map((place) => place.name))].map((value) => element("option", { value })));
map.camera = new Camera(data.panels[0], canvas.clientWidth, canvas.clientHeight);
map.recolour();
new ResizeObserver(() => {
  if (!canvas.clientWidth || !canvas.clientHeight) return; // hidden: keep the view for its return
  const { panel, lat, lon, zoom } = map.camera;
  map.showPanel(panel);
  map.move({ lat, lon }, map.camera.middle, zoom);
}).observe(canvas);
watchGestures(canvas, map);
canvas.addEventListener("keydown", onKey);
byId("find").addEventListener("submit", onSearch);
for (const id of ["quantity", "period"]) byId(id).addEventListener("change", () => map.recolour());
for (const [id, factor] of [["zoom-in", 2], ["zoom-out", 0.5], ["zoom-all", 0]]) byId(id).addEventListener("click", () => map.zoomBy(factor));
byId("download").addEventListener("click", () => download(map.place));
byId("clear").addEventListener("click", () => {
  map.place = null;
  map.recolour();
  canvas.focus({ preventScroll: true });
});
document.addEventListener("click", ({ target }) => {
  const { kind, number } = target.closest("[data-kind]")?.dataset ?? {};
  if (kind && map.goTo(data[kind][number])) showOnMap(map.layer.name, map.period);
});
setTimeout(fillSmallMaps); // after the large map has had its turn

// Drawing a panel on a canvas, and the legend beside it.
const { sea, land, noData, border, ink, station } = data.palette;
const scratch = document.createElement("canvas");

function paintGround(canvas, camera, colours, density, weight = 1) {
  const { panel } = camera;
  const [width, height] = [camera.width, camera.height].map((size) => Math.max(Math.round(size * density), 1));
  Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  const [countries, outline] = [camera.project(panel.land), camera.project(panel.outline)];
  const fill = (path, fillStyle) => Object.assign(pen, { fillStyle }).fill(path);
  const stroke = (path, strokeStyle, width) => Object.assign(pen, { strokeStyle, lineWidth: width * weight }).stroke(path);
  Object.assign(pen, { fillStyle: sea, lineJoin: "round" }).fillRect(0, 0, width, height);
  pen.scale(density, density);
  fill(countries, land);
  stroke(countries, panel.borders ? border : land, 0.7);
  fill(outline, noData);

  const image = new ImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  const placeOf = (n) => camera.place({ x: (n + 0.5) / density, y: (n + 0.5) / density });
  const columns = new Int32Array(width).map((_, x) => intervalOf(panel.lonEdges, placeOf(x).lon));
  for (let y = 0; y < height; y++) {
    const start = intervalOf(panel.latEdges, placeOf(y).lat) * (panel.lonEdges.length - 1);
    for (let x = 0; start >= 0 && x < width; x++) {
      const cell = columns[x] < 0 ? -1 : panel.numbers[start + columns[x]];
      if (cell >= 0) pixels[y * width + x] = colours[cell];
    }
  }
  Object.assign(scratch, { width, height }).getContext("2d").putImageData(image, 0, 0);
  pen.save();
  if (panel.clips) pen.clip(outline);
  pen.drawImage(scratch, 0, 0, camera.width, camera.height);
  pen.restore();

  if (panel.borders === "over") stroke(countries, ink, 0.7);
  if (weight === 1) stroke(camera.project(panel.allZones), `${ink}88`, panel.zones.length > 200 * camera.zoom ? 0.3 : 0.8);
  stroke(outline, ink, 1);
  return pen;
}

// The scale bar, the user's places, and as many cities as have room.
function paintNames(pen, camera) {
  const taken = [];
  const isFree = ([a, b, c, d]) => taken.every(([left, top, right, bottom]) => c < left || a > right || d < top || b > bottom);
  const write = (text, x, y) => {
    Object.assign(pen, { strokeStyle: "#ffffffd9", lineWidth: 3, fillStyle: ink, textBaseline: "middle" });
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  };
  const symbol = (outline, fillStyle, strokeStyle) => {
    Object.assign(pen, { fillStyle, strokeStyle, lineWidth: 1.2 }).fill(outline);
    pen.stroke(outline);
  };
  const written = new Set();
  const name = ({ name, x, y }, style = "") => {
    pen.font = `${style} 12.5px system-ui, sans-serif`;
    const text = name.length > 28 ? `${name.slice(0, 27)}…` : name;
    const width = pen.measureText(text).width;
    for (const [left, middle] of [[x + 8, y], [x - 8 - width, y], [x - width / 2, y - 15], [x - width / 2, y + 15]]) {
      const box = [left, middle - 7, left + width, middle + 7];
      const fits = camera.sees({ x: box[0], y: box[1] }) && camera.sees({ x: box[2], y: box[3] });
      if (written.has(name) || !fits || !isFree(box)) continue;
      write(text, left, middle);
      taken.push(box, [x - 4, y - 4, x + 4, y + 4]);
      return written.add(name);
    }
  };
  const inSight = (spots) =>
    spots
      .map((spot) => ({ ...spot, ...camera.pixel({ lat: spot.lat, lon: eastOf(camera.panel.window[0], spot.lon) }) }))
      .filter((spot) => camera.sees(spot));

  const [sites, stations] = [inSight(data.sites), inSight(data.stations)];
  const r = sites.length + stations.length > 200 ? 2.5 : 5;
  for (const { x, y } of stations) symbol(new Path2D(`M${x},${y - 1.3 * r}l${1.2 * r},${2.2 * r}h${-2.4 * r}z`), station, "white");
  for (const { x, y } of sites) symbol(new Path2D(`M${x},${y - r}l${r},${r} ${-r},${r} ${-r},${-r}z`), "white", ink);

  const kmPerPixel = (data.kmPerDegree * cosine(camera.lat)) / camera.across;
  const most = kmPerPixel * Math.min(camera.width / 4, 150);
  const km = [5, 2, 1].map((n) => n * 10 ** Math.floor(Math.log10(most))).find((n) => n <= most);
  const bar = new Path2D(`M14,${camera.height - 17}v5h${km / kmPerPixel}v-5`);
  Object.assign(pen, { strokeStyle: "#ffffffd9", lineWidth: 4 }).stroke(bar);
  Object.assign(pen, { strokeStyle: ink, lineWidth: 1.5, font: "12.5px system-ui, sans-serif" }).stroke(bar);
  const length = `${km < 1 ? km.toPrecision(1) : formatted(km, 0)} km${camera.height / camera.down > 4 ? ` at ${angle(camera.lat, "NS", 0)}` : ""}`;
  write(length, 14, camera.height - 27);
  taken.push([0, camera.height - 38, 20 + Math.max(km / kmPerPixel, pen.measureText(length).width), camera.height]);

  const own = [sites, stations].filter((spots) => spots.length <= 20).flat();
  taken.push(...own.map(({ x, y }) => [x - 5, y - 5, x + 5, y + 5]));
  const [first, ...others] = inSight(camera.panel.cities);
  const cities = [];
  const addCity = (city, rank = -1) => {
    // The smaller a city, the emptier the map must be around it.
    const isClear = (spots, pixels) => spots.every(({ x, y }) => Math.hypot(x - city.x, y - city.y) > pixels);
    const isApart = rank < 0 || (isClear(cities, 16 + 2 * rank) && isClear(own, 10) && isFree([city.x - 3, city.y - 3, city.x + 3, city.y + 3]));
    if (cities.length > (camera.width * camera.height) / 25000 + 3 || !isApart || !name(city)) return;
    cities.push(city);
    symbol(new Path2D(`M${city.x - 3},${city.y}a3,3 0 0 0 6,0a3,3 0 0 0 -6,0`), ink, "white");
  };
  if (first) addCity(first);
  own.forEach((spot) => name(spot, "italic"));
  others.forEach(addCity);
  return length;
}

function paintMarker(pen, { x, y }) {
  const ring = new Path2D(`M${x - 8},${y}a8,8 0 0 0 16,0a8,8 0 0 0 -16,0h-6m22,0h6M${x},${y - 8}v-6m0,22v6`);
  Object.assign(pen, { strokeStyle: "white", lineWidth: 5 }).stroke(ring);
  Object.assign(pen, { strokeStyle: ink, lineWidth: 2 }).stroke(ring);
}

// A whole panel without names, for a small map.
function thumbnail(panel, colours, width, canvas = element("canvas")) {
  paintGround(canvas, new Camera(panel, width, width * panel.tallness), colours, 2, 0.6);
  return canvas;
}

function legend({ edges, colours, ticks, below, above, unit }) {
  const classes = colours.map(([r, g, b]) => element("i", { style: `background: rgb(${r},${g},${b})` }));
  const labels = ticks.map((tick) => {
    const share = (tick - edges[0]) / (edges.at(-1) - edges[0]);
    const open = below && share === 0 ? "≤" : above && share === 1 ? "≥" : "";
    return element("span", { style: `left: ${100 * share}%` }, `${open}${tick}`);
  });
  const parts = [element("div", { className: "classes" }, ...classes), element("div", { className: "ticks" }, ...labels)];
  return element("div", { className: "legend" }, ...parts, element("div", { className: "unit" }, unit));
}

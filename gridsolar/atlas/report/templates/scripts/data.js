// The atlas's numbers, as explorer.py packed them.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("explorer-data").textContent);
const WHOLE = data.periods.length - 1; // the last period is the mean of the months before it

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children); // text stays text
  return made;
}

// Whole numbers, stored as differences from the one before, a byte plane at a time.
async function unpack(text, Type) {
  const packed = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const values = new Type(bytes.length / Type.BYTES_PER_ELEMENT);
  for (let n = 0, sum = 0; n < values.length; n++) {
    for (let plane = 0; plane < Type.BYTES_PER_ELEMENT; plane++) sum += bytes[plane * values.length + n] << (8 * plane);
    sum = values[n] = sum | 0;
  }
  return values;
}

const degreesOf = async (text) => Float64Array.from(await unpack(text, Int32Array), (n) => n / data.stepsPerDegree);
const centres = { lat: await degreesOf(data.lat), lon: await degreesOf(data.lon) };
const cellCount = centres.lat.length;
const fields = {};
for (const [name, { text, step }] of Object.entries(data.fields)) {
  fields[name] = Float32Array.from(await unpack(text, Uint16Array), (n) => (n ? (n - 1) * step : NaN));
}
for (const panel of data.panels) {
  panel.numbers = await unpack(panel.numbers, Int32Array);
  panel.allZones = new Path2D(panel.zones.join(""));
  panel.zones = panel.zones.map((path) => path && new Path2D(path));
  [panel.land, panel.outline] = [new Path2D(panel.land), new Path2D(panel.outline)];
}

// A variable in a cell and a period. Radiation is a mean in W/m².
function valueOf(name, cell, period) {
  if (cell < 0) return NaN;
  if (name === "bhi") return valueOf("ghi", cell, period) - valueOf("dhi", cell, period);
  if (name === "diffuse_fraction") return valueOf("dhi", cell, period) / valueOf("ghi", cell, period);
  const field = fields[name];
  if (!field) return NaN;
  if (field.length === cellCount) return field[cell];
  if (period < WHOLE) return field[period * cellCount + cell];
  let sum = 0;
  for (let month = 0; month < WHOLE; month++) sum += field[month * cellCount + cell] * data.periods[month].days;
  return sum / data.periods[WHOLE].days;
}

// The interval between rising edges that holds a value, or -1.
function intervalOf(edges, value) {
  let [low, high] = [0, edges.length - 1];
  if (!(value >= edges[low] && value < edges[high])) return -1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (value >= edges[middle]) low = middle;
    else high = middle;
  }
  return low;
}

const eastOf = (west, lon) => lon - 360 * Math.floor((lon - west) / 360);
const cosine = (degrees) => Math.cos((degrees * Math.PI) / 180);

function cellAt(panel, { lat, lon }) {
  const [rows, columns] = [panel.latEdges.length - 1, panel.lonEdges.length - 1];
  const [row, column] = [intervalOf(panel.latEdges, lat), intervalOf(panel.lonEdges, lon)];
  let best = row < 0 || column < 0 ? -1 : panel.numbers[row * columns + column];
  if (best < 0 || !data.curved) return best;
  // The boxes only approximate a curved grid, whose cells go by the nearest centre.
  const distance = (cell) =>
    Math.hypot(centres.lat[cell] - lat, (eastOf(lon - 180, centres.lon[cell]) - lon) * cosine((lat + centres.lat[cell]) / 2));
  for (let down = Math.max(row - 1, 0); down < Math.min(row + 2, rows); down++) {
    for (let across = Math.max(column - 1, 0); across < Math.min(column + 2, columns); across++) {
      const other = panel.numbers[down * columns + across];
      if (other >= 0 && distance(other) < distance(best)) best = other;
    }
  }
  return best;
}

const scaleOf = (layer, period) => (period < WHOLE && layer.monthly) || layer.overall;

// Each cell's colour, as the four bytes of a pixel.
function coloursOf(layer, period) {
  const { edges, colours, factor } = scaleOf(layer, period);
  const palette = new Uint32Array(Uint8Array.from(colours.flat()).buffer);
  const classes = [-Infinity, ...edges.slice(1, -1), Infinity];
  const pixels = new Uint32Array(cellCount).map((_, cell) => palette[intervalOf(classes, factor * valueOf(layer.name, cell, period))]);
  const bytes = new Uint8ClampedArray(pixels.buffer);
  fields.brightness?.forEach((brightness, cell) => {
    for (let byte = 4 * cell; byte < 4 * cell + 3; byte++) bytes[byte] *= brightness; // the relief
  });
  return pixels;
}

const formatted = (value, digits) =>
  Number.isFinite(value) ? value.toFixed(digits).replace(/\B(?=\d{3}$)(?<!\..*)/, "\u202f") : "–";
const angle = (value, signs, digits) => `${Math.abs(value).toFixed(digits)}°${signs[Number(value < 0)]}`;
const position = ({ lat, lon }) => `${angle(lat, "NS", 3)} ${angle(eastOf(-180, lon), "EW", 3)}`;

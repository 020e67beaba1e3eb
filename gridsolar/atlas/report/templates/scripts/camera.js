// Which part of a panel a canvas shows. Positions on the canvas are in CSS pixels.
class Camera {
  constructor(panel, width, height) {
    const [west, south, east, north] = panel.window;
    [width, height] = [width || 1, height || 1]; // a hidden canvas has no size to divide by
    Object.assign(this, { panel, width, height, zoom: 1, lon: (west + east) / 2, lat: (south + north) / 2 });
    this.home = { lon: this.lon, lat: this.lat, down: Math.min((width * panel.stretch) / (east - west), height / (north - south)) };
  }

  // Pixels to a degree of latitude, and of longitude. Close up, shapes become true where one looks.
  get down() {
    return this.home.down * this.zoom;
  }
  get across() {
    const share = 1 / this.zoom;
    return (this.down * Math.max(cosine(this.lat), 0.17) ** (1 - share)) / this.panel.stretch ** share;
  }

  pixel({ lat, lon }) {
    return { x: this.width / 2 + (lon - this.lon) * this.across, y: this.height / 2 - (lat - this.lat) * this.down };
  }
  place({ x, y }) {
    return { lon: this.lon + (x - this.width / 2) / this.across, lat: this.lat - (y - this.height / 2) / this.down };
  }
  sees({ x, y }, margin = 0) {
    return x >= margin && y >= margin && x <= this.width - margin && y <= this.height - margin;
  }

  // Bring a place under a pixel at a zoom, as far as that stays within the first view.
  hold(place, { x, y }, zoom = this.zoom) {
    const within = (value, middle, reach) => Math.min(Math.max(value, middle - reach), middle + reach);
    this.zoom = Math.min(Math.max(zoom, 1), this.panel.mostZoom);
    const free = (1 - 1 / this.zoom) / 2 / this.home.down;
    this.lat = within(place.lat + (y - this.height / 2) / this.down, this.home.lat, free * this.height);
    this.lon = within(place.lon - (x - this.width / 2) / this.across, this.home.lon, free * this.width * this.panel.stretch);
  }
  get middle() {
    return { x: this.width / 2, y: this.height / 2 };
  }

  // A panel's paths are in steps east and south of its window's corner.
  project(path) {
    const { x, y } = this.pixel({ lon: this.panel.window[0], lat: this.panel.window[3] });
    const projected = new Path2D();
    projected.addPath(path, new DOMMatrix([this.across * this.panel.step, 0, 0, this.down * this.panel.step, x, y]));
    return projected;
  }
}

// Dragging, pinching, the wheel and taps. `map` has the camera, and hears of what happens.
function watchGestures(canvas, map) {
  const fingers = new Map();
  let grip = null;
  let dragged = false;
  const pixelOf = (event) => ({ x: event.offsetX, y: event.offsetY });
  const spread = () => {
    const [a, b = a] = fingers.values();
    return { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2, size: Math.hypot(a.x - b.x, a.y - b.y) || 1 };
  };
  const takeHold = () => {
    grip = fingers.size ? { ...spread(), place: map.camera.place(spread()), zoom: map.camera.zoom } : null;
  };

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    fingers.set(event.pointerId, pixelOf(event));
    dragged = fingers.size > 1;
    takeHold();
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!fingers.has(event.pointerId)) return map.hover(pixelOf(event));
    fingers.set(event.pointerId, pixelOf(event));
    const now = spread();
    dragged ||= Math.hypot(now.x - grip.x, now.y - grip.y) > 6;
    if (dragged) map.move(grip.place, now, (grip.zoom * now.size) / grip.size);
  });
  for (const type of ["pointerup", "pointercancel"]) {
    canvas.addEventListener(type, (event) => {
      if (fingers.delete(event.pointerId) && type === "pointerup" && !dragged) map.tap(pixelOf(event));
      takeHold();
    });
  }
  canvas.addEventListener("pointerleave", () => map.hover(null));
  canvas.addEventListener("dblclick", (event) => map.zoomBy(2, pixelOf(event)));
  const wheel = (event) => {
    const factor = 2 ** -Math.max(Math.min(event.deltaY * (event.deltaMode ? 0.15 : event.ctrlKey ? 0.02 : 0.005), 0.5), -0.5);
    // The wheel scrolls the page until the reader has turned to the map.
    if (!event.ctrlKey && (document.activeElement !== canvas || (factor < 1 && map.camera.zoom === 1))) return;
    event.preventDefault();
    map.zoomBy(factor, pixelOf(event));
  };
  canvas.addEventListener("wheel", wheel, { passive: false });
}

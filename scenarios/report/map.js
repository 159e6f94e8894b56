"use strict";
// What every map of a report does: zooming, dragging, place names, a scale bar, a key and a tip.
// Its data comes from map_frame.py. Users' names are only ever set as text.
const METERS_A_DEGREE = 111195;
const INK = "#1d2329";

function element(name, text, className = "") {
  const made = document.createElement(name);
  made.textContent = text;
  made.className = className;
  return made;
}

// The largest of 1, 2 and 5 times a power of ten that is at most `most`.
function roundLength(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return [5, 2, 1].find((factor) => factor * power <= most * 1.000001) * power;
}

const plainNumber = (value) => value.toLocaleString("en-US", { maximumSignificantDigits: 6 });

// Slanting lines of one color, in the pixels of the screen.
function hatching(pen, color, background) {
  const side = Math.round(9 * devicePixelRatio);
  const tile = document.createElement("canvas");
  tile.width = tile.height = side;
  const tilePen = tile.getContext("2d");
  tilePen.fillStyle = background;
  tilePen.fillRect(0, 0, side, side);
  tilePen.strokeStyle = color;
  tilePen.lineWidth = devicePixelRatio;
  for (const shift of [-side, 0, side]) {
    tilePen.moveTo(shift, side);
    tilePen.lineTo(shift + side, 0);
  }
  tilePen.stroke();
  return pen.createPattern(tile, "repeat");
}

// A canvas in the element `root`. `paint()` draws its content, and `describe(x, y)` gives the
// paragraphs of the tip for a point of the screen, each a heading and then lines.
class MapView {
  constructor(root, data) {
    this.root = root;
    this.data = data;
    this.canvas = root.querySelector("canvas");
    this.tip = root.querySelector(".tip");
    this.pen = this.canvas.getContext("2d");
    this.squeeze = this.cosine((data.view[1] + data.view[3]) / 2);
  }

  start(paint, describe) {
    this.paint = paint;
    this.describe = describe;
    this.listen();
    this.fit();
  }

  cosine(north) {
    if (!this.data.real) return 1;
    const latitude = this.data.corner[1] + north * this.data.step;
    return Math.max(Math.cos((latitude * Math.PI) / 180), 0.05);
  }

  // The path of a shape, each of whose lines is a first point and then the steps to the next ones.
  path(lines) {
    const path = new Path2D();
    for (const steps of lines) {
      let [east, north] = steps;
      path.moveTo(east * this.squeeze, -north);
      for (let i = 2; i < steps.length; i += 2) {
        east += steps[i];
        north += steps[i + 1];
        path.lineTo(east * this.squeeze, -north);
      }
    }
    return path;
  }

  // The path of a disc, whose radius is in meters on a real map, and else in the map's unit.
  disc(east, north, radius) {
    const steps = radius / this.data.step / (this.data.real ? METERS_A_DEGREE : 1);
    const path = new Path2D();
    path.ellipse(east * this.squeeze, -north, (steps * this.squeeze) / this.cosine(north), steps, 0, 0, 2 * Math.PI);
    return path;
  }

  onScreen(east, north) {
    return [east * this.squeeze * this.scale + this.x, -north * this.scale + this.y];
  }

  // Until `useScreen`, the pen draws paths, and `pixels` gives the widths of their lines.
  useMap() {
    const ratio = devicePixelRatio;
    const scale = this.scale * ratio;
    this.pen.setTransform(scale, 0, 0, scale, this.x * ratio, this.y * ratio);
  }

  useScreen() {
    this.pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  }

  pixels(count) {
    return count / this.scale;
  }

  // A fill of slanting lines for a path, which keep their size at any zoom.
  hatched(color, background) {
    const pattern = hatching(this.pen, color, background);
    pattern.setTransform(new DOMMatrix().scale(1 / this.scale / devicePixelRatio));
    return pattern;
  }

  holds(path, x, y) {
    this.pen.resetTransform();
    return this.pen.isPointInPath(path, (x - this.x) / this.scale, (y - this.y) / this.scale, "evenodd");
  }

  fit() {
    const [west, south, east, north] = this.data.view;
    const wide = (east - west) * this.squeeze;
    const tall = north - south;
    const width = this.canvas.clientWidth;
    const footer = 26; // for the scale bar
    const height = Math.round(Math.min(Math.max((width * tall) / wide, 240), 620));
    this.canvas.style.height = `${height + footer}px`;
    this.canvas.width = width * devicePixelRatio;
    this.canvas.height = (height + footer) * devicePixelRatio;
    this.fittedWidth = width;
    this.scale = Math.min(width / wide, height / tall);
    this.x = (width - (west + east) * this.squeeze * this.scale) / 2;
    this.y = (height + (south + north) * this.scale) / 2;
    this.draw();
  }

  zoom(factor, x = this.canvas.clientWidth / 2, y = this.canvas.clientHeight / 2) {
    this.scale *= factor;
    this.x = x - (x - this.x) * factor;
    this.y = y - (y - this.y) * factor;
    this.draw();
  }

  draw() {
    this.tip.style.display = "none";
    this.pen.resetTransform();
    this.pen.clearRect(0, 0, this.canvas.width, this.canvas.height);
    this.pen.save();
    this.paint();
    this.useScreen();
    this.drawScaleBar();
    this.pen.restore();
  }

  writeText(text, x, y, color) {
    const pen = this.pen;
    pen.lineJoin = "round";
    pen.lineWidth = 2.5;
    pen.strokeStyle = "rgba(255, 255, 255, 0.85)";
    pen.strokeText(text, x, y);
    pen.fillStyle = color;
    pen.fillText(text, x, y);
  }

  // In the order given, each name that fits its area and covers no earlier one.
  drawNames(color = INK) {
    const pen = this.pen;
    this.useScreen();
    pen.font = "11px system-ui, sans-serif";
    pen.textAlign = "center";
    pen.textBaseline = "middle";
    const taken = [];
    for (const [name, east, north, breadth] of this.data.places) {
      const [x, y] = this.onScreen(east, north);
      const half = pen.measureText(name).width / 2;
      const fits = half < breadth * this.squeeze * this.scale * 0.65;
      const isInside = x > half && x < this.canvas.clientWidth - half && y > 8 && y < this.canvas.clientHeight - 30;
      const covers = ([otherX, otherY, otherHalf]) => Math.abs(x - otherX) < half + otherHalf + 3 && Math.abs(y - otherY) < 13;
      if (!fits || !isInside || taken.some(covers)) continue;
      taken.push([x, y, half]);
      this.writeText(name, x, y, color);
    }
  }

  // On a real map it is true at the latitude of the canvas's middle.
  drawScaleBar() {
    const { real, step, unit } = this.data;
    if (!unit) return;
    const middle = (this.y - this.canvas.clientHeight / 2) / this.scale;
    const aStep = real ? step * METERS_A_DEGREE * this.cosine(middle) : step;
    const aPixel = aStep / this.squeeze / this.scale;
    const length = roundLength(110 * aPixel);
    const inKilometers = unit === "m" && length >= 1000;
    const text = inKilometers ? `${plainNumber(length / 1000)} km` : `${plainNumber(length)} ${unit}`;
    const pen = this.pen;
    const right = 12 + length / aPixel;
    const y = this.canvas.clientHeight - 10;
    pen.strokeStyle = INK;
    pen.lineWidth = 1.5;
    pen.beginPath();
    for (const corner of [[12, y - 5], [12, y], [right, y], [right, y - 5]]) pen.lineTo(...corner);
    pen.stroke();
    pen.font = "12px system-ui, sans-serif";
    pen.textAlign = "left";
    pen.textBaseline = "alphabetic";
    this.writeText(text, right + 6, y + 1, INK);
  }

  // Each entry has its `text`, and either a `symbol` in a `color`, or a `swatch` of that background.
  writeKey(entries) {
    const spans = entries.map(({ text, symbol, color, swatch }) => {
      const mark = element("b", symbol || "", swatch ? "swatch" : "");
      mark.style.color = color || INK;
      mark.style.background = swatch || "none";
      const entry = element("span", "");
      entry.append(mark, ` ${text} `);
      return entry;
    });
    this.root.querySelector(".key").replaceChildren(...spans);
  }

  showTip(x, y) {
    const paragraphs = this.describe(x, y).map(([heading, ...lines]) => {
      const paragraph = element("p", lines.join("\n"));
      paragraph.prepend(element("b", heading));
      return paragraph;
    });
    const tip = this.tip;
    tip.replaceChildren(...paragraphs);
    tip.style.display = paragraphs.length ? "block" : "none";
    const fitsBelow = y + 14 + tip.offsetHeight <= this.canvas.clientHeight;
    const fitsAbove = y - 8 - tip.offsetHeight >= 0;
    tip.style.left = `${Math.max(Math.min(x + 12, this.canvas.clientWidth - tip.offsetWidth), 0)}px`;
    tip.style.top = `${fitsBelow || !fitsAbove ? y + 14 : y - 8 - tip.offsetHeight}px`;
  }

  listen() {
    const canvas = this.canvas;
    let grip = null;
    this.root.querySelector(".fit").onclick = () => this.fit();
    this.root.querySelector(".zoom-in").onclick = () => this.zoom(1.6);
    this.root.querySelector(".zoom-out").onclick = () => this.zoom(1 / 1.6);
    canvas.ondblclick = (event) => this.zoom(2, event.offsetX, event.offsetY);
    canvas.onwheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls the page
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, event.offsetX, event.offsetY);
    };
    canvas.onpointerdown = (event) => {
      grip = [event.offsetX - this.x, event.offsetY - this.y];
      this.showTip(event.offsetX, event.offsetY);
    };
    canvas.onpointerup = canvas.onpointercancel = () => (grip = null);
    canvas.onpointerleave = (event) => {
      grip = null;
      if (event.pointerType === "mouse") this.tip.style.display = "none";
    };
    canvas.onpointermove = (event) => {
      if (!grip) return this.showTip(event.offsetX, event.offsetY);
      const [x, y] = [event.offsetX - grip[0], event.offsetY - grip[1]];
      if (Math.hypot(x - this.x, y - this.y) < 3) return; // a finger trembles as it taps
      [this.x, this.y] = [x, y];
      this.draw();
    };
    addEventListener("resize", () => this.fittedWidth !== canvas.clientWidth && this.fit());
  }
}

// The protected areas of a map, which may be polygons, lines or points.
class ProtectedAreas {
  constructor(view) {
    this.view = view;
    this.areas = view.data.protected.map((area) => ({ ...area, fill: view.path(area.rings), line: view.path(area.lines) }));
  }

  static color(isOver) {
    return isOver ? "#c1121f" : "#6a3d9a";
  }

  draw() {
    const { view } = this;
    const pen = view.pen;
    for (const { fill, line, points, over } of this.areas) {
      view.useMap();
      pen.strokeStyle = pen.fillStyle = ProtectedAreas.color(over);
      pen.lineWidth = view.pixels(2);
      pen.setLineDash([view.pixels(6), view.pixels(3)]);
      pen.globalAlpha = 0.1;
      pen.fill(fill, "evenodd");
      pen.globalAlpha = 1;
      pen.stroke(fill);
      pen.stroke(line);
      pen.setLineDash([]);
      view.useScreen();
      for (const [x, y] of points.map((point) => view.onScreen(...point))) pen.fillRect(x - 4, y - 4, 8, 8);
    }
  }

  describe(x, y) {
    const { view } = this;
    const isNear = (point) => {
      const [pointX, pointY] = view.onScreen(...point);
      return Math.hypot(pointX - x, pointY - y) < 8;
    };
    const isOn = (line) => {
      view.pen.resetTransform();
      view.pen.lineWidth = view.pixels(10);
      return view.pen.isPointInStroke(line, (x - view.x) / view.scale, (y - view.y) / view.scale);
    };
    const found = this.areas.filter((area) => view.holds(area.fill, x, y) || isOn(area.line) || area.points.some(isNear));
    return found.map((area) => area.text);
  }

  key() {
    const texts = new Map([[false, "protected area"], [true, "protected area over its limit"]]);
    const kinds = [...texts.keys()].filter((over) => this.areas.some((area) => area.over === over));
    return kinds.map((over) => ({ symbol: "▨", color: ProtectedAreas.color(over), text: texts.get(over) }));
  }
}

const dataOf = (root) => JSON.parse(root.querySelector("script").textContent);

"use strict";
// The map of a run. Its data comes from map_data.py; names are only ever set as text.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("map-data").textContent);
const [canvas, slider, tip] = ["map", "slider", "tip"].map(byId);
const pen = canvas.getContext("2d");
const METERS_A_DEGREE = 111195;

const cosine = (y) => (data.real ? Math.max(Math.cos(((data.corner[1] + y * data.step) * Math.PI) / 180), 0.05) : 1);
const squeeze = cosine((data.view[1] + data.view[3]) / 2);
const paths = data.shapes.map((rings) => {
  const path = new Path2D();
  for (const steps of rings) {
    let [x, y] = steps;
    path.moveTo(x * squeeze, -y);
    for (let i = 2; i < steps.length; i += 2) path.lineTo((x += steps[i]) * squeeze, -(y += steps[i + 1]));
    path.closePath();
  }
  return path;
});

let view, timer, drag;
const frame = () => data.frames[slider.value];
const onScreen = (x, y) => [x * squeeze * view.scale + view.x, -y * view.scale + view.y];
const colorOf = (frequency) => data.colors[frequency % data.colors.length];

function fit() {
  const [west, south, east, north] = data.view;
  const [wide, tall] = [(east - west) * squeeze, north - south];
  const width = canvas.clientWidth;
  const height = Math.round(Math.min(Math.max((width * tall) / wide, 260), 620));
  canvas.style.height = `${height}px`;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const scale = Math.min(width / wide, height / tall);
  view = { scale, x: (width - (west + east) * squeeze * scale) / 2, y: (height + (south + north) * scale) / 2 };
  draw();
}

function zoom(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
  view = { scale: view.scale * factor, x: x - (x - view.x) * factor, y: y - (y - view.y) * factor };
  draw();
}

function drawLicenses(licenses) {
  const ratio = devicePixelRatio;
  pen.setTransform(view.scale * ratio, 0, 0, view.scale * ratio, view.x * ratio, view.y * ratio);
  pen.lineWidth = 0.7 / view.scale;
  for (const [shape, , sold] of licenses) {
    pen.fillStyle = sold ? `rgba(240, 200, 60, ${data.overlapping ? 0.035 : 0.2})` : "transparent";
    pen.strokeStyle = sold ? "rgba(150, 115, 20, 0.6)" : "rgba(120, 130, 140, 0.3)";
    pen.fill(paths[shape], "evenodd");
    pen.stroke(paths[shape]);
  }
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
}

function draw() {
  const { round, caption, licenses, losers, leases } = frame();
  pen.resetTransform();
  pen.clearRect(0, 0, canvas.width, canvas.height);
  drawLicenses(licenses);
  const size = losers.length + leases.length > 1000 ? 1.6 : 3.5;
  pen.lineWidth = size / 2.5;
  pen.strokeStyle = "#666";
  pen.beginPath();
  for (const [x, y] of losers.map((loser) => onScreen(...loser))) {
    for (const slant of [size, -size]) pen.moveTo(x - size, y - slant), pen.lineTo(x + size, y + slant);
  }
  pen.stroke();
  for (const [east, north, , , frequency, , granted, distance] of leases) {
    const [x, y] = onScreen(east, north);
    const radius = ((distance / 2) * view.scale) / data.step / (data.real ? METERS_A_DEGREE : 1);
    pen.strokeStyle = pen.fillStyle = colorOf(frequency);
    pen.beginPath();
    pen.ellipse(x, y, (radius * squeeze) / cosine(north), radius, 0, 0, 2 * Math.PI);
    pen.globalAlpha = 0.1;
    pen.fill();
    pen.globalAlpha = 0.6;
    pen.stroke();
    pen.globalAlpha = 1;
    pen.beginPath();
    pen.arc(x, y, size, 0, 2 * Math.PI);
    granted === round ? pen.fill() : pen.stroke();
  }
  byId("caption").textContent = `Round ${round}, ${caption}`;
}

function describe(x, y) {
  const { round, licenses, losers, leases } = frame();
  const near = (mark) => Math.hypot(...onScreen(...mark).map((value, axis) => value - [x, y][axis])) < 7;
  const lines = [];
  for (const [, , buyer, seller, frequency, channel, granted, , charge, start, end, bid, value] of leases.filter(near)) {
    const won = granted === round ? `bid ${bid}, value ${value}` : `won in round ${granted}`;
    const on = `${data.frequencies[frequency]}${channel ? `, channel ${channel}` : ""}`;
    lines.push(`${buyer} (${won}) pays ${charge}\n  for ${on} from ${seller}, time ${start} to ${end}`);
  }
  for (const [, , buyer, bid, value] of losers.filter(near)) lines.push(`${buyer} lost: bid ${bid}, value ${value}`);
  if (!lines.length) {
    pen.resetTransform();
    for (const [shape, offered, sold, ask] of licenses) {
      if (pen.isPointInPath(paths[shape], (x - view.x) / view.scale, (y - view.y) / view.scale, "evenodd")) {
        lines.push(`${data.names[shape]}: ${sold} of ${offered} sold, lowest ask ${ask}`);
      }
    }
  }
  tip.textContent = [...lines.slice(0, 5), ...(lines.length > 5 ? [`and ${lines.length - 5} more`] : [])].join("\n");
  tip.style.display = lines.length ? "block" : "none";
  tip.style.left = `${Math.max(Math.min(x + 12, canvas.clientWidth - tip.offsetWidth), 0)}px`;
  tip.style.top = `${y + 14 + tip.offsetHeight > canvas.clientHeight ? y - tip.offsetHeight - 8 : y + 14}px`;
}

function play() {
  timer = timer ? clearInterval(timer) : setInterval(() => {
    slider.value = (Number(slider.value) + 1) % data.frames.length;
    draw();
  }, 450);
  byId("play").textContent = timer ? "Pause" : "Play";
}

function writeKey() {
  const entries = [["●", "won this round"], ["○", "won earlier"], ["✕", "lost", "#666"]];
  if (paths.length) entries.push(["▢", "license sold", "#967314"], ["▢", "not sold", "#99a"]);
  const named = data.frequencies.length <= data.colors.length;
  if (named) entries.push(...data.frequencies.map((name, place) => ["■", name, colorOf(place)]));
  else entries.push(["", `${data.frequencies.length} frequencies share ${data.colors.length} colors`]);
  for (const [symbol, text, color] of entries) {
    const [entry, mark] = ["span", "b"].map((name) => document.createElement(name));
    [mark.textContent, mark.style.color] = [`${symbol} `, color || "#222"];
    entry.append(mark, text);
    byId("key").append(entry, " ");
  }
}

slider.oninput = draw;
byId("play").onclick = play;
byId("fit").onclick = fit;
byId("zoom-in").onclick = () => zoom(1.6);
byId("zoom-out").onclick = () => zoom(1 / 1.6);
canvas.ondblclick = (event) => zoom(2, event.offsetX, event.offsetY);
canvas.onwheel = (event) => {
  if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls the page
  event.preventDefault();
  zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, event.offsetX, event.offsetY);
};
canvas.onpointerdown = (event) => {
  drag = [event.offsetX - view.x, event.offsetY - view.y];
  describe(event.offsetX, event.offsetY);
};
canvas.onpointerup = canvas.onpointercancel = () => (drag = null);
canvas.onpointerleave = (event) => {
  drag = null;
  if (event.pointerType === "mouse") tip.style.display = "none";
};
canvas.onpointermove = (event) => {
  if (!drag) return describe(event.offsetX, event.offsetY);
  [view.x, view.y] = [event.offsetX - drag[0], event.offsetY - drag[1]];
  draw();
};
let shownWidth = canvas.clientWidth;
addEventListener("resize", () => shownWidth !== canvas.clientWidth && ((shownWidth = canvas.clientWidth), fit()));
writeKey();
fit();

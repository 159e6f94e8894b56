// The map of a run, round by round. Its data comes from map_data.py.
const MOST_IN_TIP = 4;
const OVER_LIMIT = ProtectedAreas.color(true);

function showRounds(root, data) {
  const view = new MapView(root, data);
  const pen = view.pen;
  const slider = root.querySelector("#slider");
  const paths = data.shapes.map((shape) => (shape.disc ? view.disc(...shape.disc) : view.path(shape)));
  const background = view.path(data.background.flat());
  const protectedAreas = new ProtectedAreas(view);
  const colorOf = (frequency) => data.colors[frequency % data.colors.length];
  const money = (amount) => `${data.currency[0]}${plainNumber(amount)}${data.currency[1]}`;
  let timer;

  // A frame stores rows, and `fields` names their parts.
  function frame() {
    const stored = data.frames[slider.value];
    const named = (kind) => stored[kind].map((row) => Object.fromEntries(data.fields[kind].map((name, i) => [name, row[i]])));
    stored.named ??= { ...stored, licenses: named("licenses"), losers: named("losers"), leases: named("leases") };
    return stored.named;
  }

  function drawLicenses(licenses) {
    view.useMap();
    pen.lineWidth = view.pixels(0.7);
    pen.strokeStyle = "#d5dade";
    pen.stroke(background);
    for (const { shape, sold } of licenses) {
      pen.fillStyle = sold ? `rgba(240, 200, 60, ${data.overlapping ? 0.035 : 0.2})` : "transparent";
      pen.strokeStyle = sold ? "rgba(150, 115, 20, 0.6)" : "rgba(120, 130, 140, 0.3)";
      pen.fill(paths[shape], "evenodd");
      pen.stroke(paths[shape]);
    }
  }

  function drawLosers(losers, size) {
    pen.strokeStyle = "#666";
    pen.beginPath();
    for (const { east, north } of losers) {
      const [x, y] = view.onScreen(east, north);
      for (const slant of [size, -size]) {
        pen.moveTo(x - size, y - slant);
        pen.lineTo(x + size, y + slant);
      }
    }
    pen.stroke();
  }

  function drawLease({ east, north, frequency, granted, distance }, round, size) {
    const [x, y] = view.onScreen(east, north);
    const radius = ((distance / 2) * view.scale) / data.step / (data.real ? METERS_A_DEGREE : 1);
    pen.strokeStyle = pen.fillStyle = colorOf(frequency);
    pen.beginPath();
    pen.ellipse(x, y, (radius * view.squeeze) / view.cosine(north), radius, 0, 0, 2 * Math.PI);
    pen.globalAlpha = 0.1;
    pen.fill();
    pen.globalAlpha = 0.6;
    pen.stroke();
    pen.globalAlpha = 1;
    pen.beginPath();
    pen.arc(x, y, size, 0, 2 * Math.PI);
    granted === round ? pen.fill() : pen.stroke();
  }

  function drawWarning({ east, north }, size) {
    const [x, y] = view.onScreen(east, north);
    const reach = 1.5 * size + 2;
    pen.strokeStyle = OVER_LIMIT;
    pen.beginPath();
    pen.moveTo(x, y - reach);
    pen.lineTo(x + 0.87 * reach, y + reach / 2);
    pen.lineTo(x - 0.87 * reach, y + reach / 2);
    pen.closePath();
    pen.stroke();
  }

  function paint() {
    const { round, caption, licenses, losers, leases } = frame();
    drawLicenses(licenses);
    protectedAreas.draw();
    view.drawNames("#6b7580");
    const size = losers.length + leases.length > 1000 ? 1.6 : 3.5;
    pen.lineWidth = size / 2.5;
    drawLosers(losers, size);
    for (const lease of leases) drawLease(lease, round, size);
    for (const lease of leases.filter(({ over }) => over)) drawWarning(lease, size);
    root.querySelector(".caption").textContent = `Round ${round}, ${caption}`;
  }

  // An order's id is like "b:cities#12".
  function requestName(id) {
    const mark = id.lastIndexOf("#");
    return `Request ${id.slice(mark + 1)} of ${id.slice(2, mark)}`;
  }

  const bidLine = ({ bid, value }) => `Bid ${money(bid)} for a channel that is worth ${money(value)} to it`;

  function leaseLines(lease, round) {
    const channel = lease.channel ? `, channel ${lease.channel + 1}` : "";
    const lines = [
      `${requestName(lease.buyer)}: won${lease.granted === round ? "" : ` in round ${lease.granted}`}`,
      `Pays ${money(lease.charge)} for ${data.frequencies[lease.frequency].inTip}${channel}`,
      `Seller: ${data.sellers[lease.seller]}`,
      `Runs from ${data.time} ${plainNumber(lease.start)} to ${plainNumber(lease.end)}`,
    ];
    if (lease.bid !== null) lines.push(bidLine(lease));
    if (lease.interference !== null) {
      lines.push(`Interference: ${lease.interference} dBm, ${lease.over ? "over" : "within"} the limit of ${data.limit} dBm`);
    }
    return lines;
  }

  function loserLines(loser) {
    const why = loser.reason < 0 ? [] : [`Why: ${data.reasons[loser.reason]}`];
    return [`${requestName(loser.buyer)}: not served`, bidLine(loser), ...why];
  }

  function licenseLines({ shape, offered, sold, ask }) {
    return [data.names[shape], `${sold} of ${offered} ${offered === 1 ? "channel" : "channels"} on offer sold`, `Lowest ask: ${money(ask)}`];
  }

  function describe(x, y) {
    const { round, licenses, losers, leases } = frame();
    const isNear = ({ east, north }) => {
      const [markX, markY] = view.onScreen(east, north);
      return Math.hypot(markX - x, markY - y) < 7;
    };
    let found = [...leases.filter(isNear).map((lease) => leaseLines(lease, round)), ...losers.filter(isNear).map(loserLines)];
    if (!found.length) {
      const here = licenses.filter(({ shape }) => view.holds(paths[shape], x, y));
      found = [...protectedAreas.describe(x, y), ...here.map(licenseLines)];
    }
    const rest = found.length > MOST_IN_TIP ? [[`And ${found.length - MOST_IN_TIP} more here`]] : [];
    return [...found.slice(0, MOST_IN_TIP), ...rest];
  }

  function play() {
    const advance = () => {
      slider.value = (Number(slider.value) + 1) % data.frames.length;
      view.draw();
    };
    timer = timer ? clearInterval(timer) : setInterval(advance, 450);
    root.querySelector("#play").textContent = timer ? "Pause" : "Play";
  }

  function keyEntries() {
    const entries = [
      { symbol: "●", text: "won this round" },
      { symbol: "○", text: "won earlier" },
      { symbol: "✕", text: "not served", color: "#666" },
    ];
    if (data.limit !== null) entries.push({ symbol: "△", text: "over the interference limit", color: OVER_LIMIT });
    if (paths.length) {
      entries.push({ symbol: "▢", text: "license sold", color: "#967314" }, { symbol: "▢", text: "not sold", color: "#99a" });
    }
    entries.push(...protectedAreas.key());
    if (data.frequencies.length > data.colors.length) {
      return [...entries, { text: `${data.frequencies.length} frequencies share ${data.colors.length} colors` }];
    }
    return [...entries, ...data.frequencies.map(({ inKey }, place) => ({ symbol: "■", text: inKey, color: colorOf(place) }))];
  }

  slider.oninput = () => view.draw();
  root.querySelector("#play").onclick = play;
  view.writeKey(keyEntries());
  view.start(paint, describe);
  return view;
}

const roundMap = document.getElementById("round-map");
const data = roundMap && dataOf(roundMap);
const roundView = roundMap && showRounds(roundMap, data);
const onScreen = (east, north) => roundView.onScreen(east, north);

// Maps that color each area. Their data comes from map_areas.py.
function showAreas(root) {
  const data = dataOf(root);
  const view = new MapView(root, data);
  const paths = data.shapes.map((rings) => view.path(rings));
  const protectedAreas = new ProtectedAreas(view);
  const choosers = [...root.querySelectorAll("select")];
  const layer = () => data.layers[choosers.map((chooser) => chooser.value).join(" ")];

  function paint() {
    const { classes, members, caption } = layer();
    const pen = view.pen;
    const fills = classes.map(({ color, stripes }) => (stripes ? view.hatched(stripes, color) : color));
    view.useMap();
    pen.lineJoin = "round";
    pen.lineWidth = view.pixels(0.7);
    pen.strokeStyle = "#8a949e";
    for (const area of data.largestFirst) {
      pen.fillStyle = fills[members[area]];
      pen.fill(paths[area], "evenodd");
      pen.stroke(paths[area]);
    }
    protectedAreas.draw();
    view.drawNames();
    const entries = classes.map(({ text, color, stripes }) => ({
      text,
      swatch: stripes ? `repeating-linear-gradient(135deg, ${stripes} 0 1px, ${color} 1px 4px)` : color,
    }));
    view.writeKey([...entries.filter((_, each) => members.includes(each)), ...protectedAreas.key()]);
    root.querySelector(".caption").textContent = caption;
  }

  function describe(x, y) {
    const area = data.largestFirst.findLast((each) => view.holds(paths[each], x, y));
    const lines = layer().lines || data.lines;
    const own = area === undefined ? [] : [[data.names[area], lines[area]]];
    return [...own, ...protectedAreas.describe(x, y)];
  }

  for (const chooser of choosers) chooser.onchange = () => view.draw();
  view.start(paint, describe);
  return view;
}

const areaViews = [...document.querySelectorAll(".area-map")].map(showAreas);

// The network's map and constants, and the sorting of its table.

const LEAST_MAP_RADIUS_DEG = 0.3;
const LONE_MAP_RADIUS_DEG = 6;
const WORLD_FROM_DEG = 50;
const EARTH_RADIUS_KM = 6371;

/** Those labels that find room beside their dots. Earlier stations go first. */
function placedLabels(points, width, height) {
  const taken = points.map(({ x, y }) => [x - 4, y - 4, x + 4, y + 4]);
  const isFree = ([left, top, right, bottom]) =>
    left >= 0 && top >= 0 && right <= width && bottom <= height &&
    taken.every((box) => right <= box[0] || left >= box[2] || bottom <= box[1] || top >= box[3]);
  return points.flatMap(({ x, y, station }) => {
    const text = shortened(station.title, 110);
    const length = textWidth(text);
    const corners = [[8, -6], [-8 - length, -6], [-length / 2, -19], [-length / 2, 7]];
    const box = corners.map(([dx, dy]) => [x + dx, y + dy, x + dx + length, y + dy + 12]).find(isFree);
    if (box) taken.push(box);
    return box ? [{ text, x: box[0], y: box[1] + 10 }] : [];
  });
}

/** A mark of linked dots with labels. `position(station, scales, context)` gives pixels. */
function stationDots(stations, position, isFlagged, describe) {
  return (index, scales, values, { width, height }, context) => {
    const group = d3.create("svg:g");
    const points = stations.map((station) => {
      const [x, y] = position(station, scales, context);
      return { x, y, station };
    });
    const labels = group.append("g").attr("text-anchor", "start").selectAll().data(placedLabels(points, width, height));
    labels.join("text").attr("x", (label) => label.x).attr("y", (label) => label.y).text((label) => label.text);
    const links = group.selectAll().data(points.reverse()).join("a").attr("href", (point) => point.station.address);
    links.append("title").text(({ station }) => `${station.title}: ${describe(station)}`);
    links
      .append("path")
      .attr("transform", ({ x, y }) => `translate(${x},${y})`)
      .attr("d", ({ station }) => d3.symbol(isFlagged(station) ? d3.symbolSquare : d3.symbolCircle, 80)())
      .attr("fill", ({ station }) => COLOURS[isFlagged(station) ? "vermilion" : station.is_regional ? "sky" : "blue"])
      .attr("stroke", "white");
    return group.node();
  };
}

function scaleBar(kmPerPx, height) {
  const lengthKm = d3.tickStep(0, 80 * kmPerPx, 1);
  const group = d3.create("svg:g").attr("transform", `translate(12,${height - 12})`).attr("text-anchor", "start");
  group.append("path").attr("d", `M0,-4V0H${lengthKm / kmPerPx}V-4`).attr("fill", "none").attr("stroke", COLOURS.grey);
  group.append("text").attr("x", 4).attr("y", -6).text(`${lengthKm} km`);
  return group.node();
}

KINDS.map = ({ stations }, width, { world }) => {
  const places = stations.map((station) => [station.longitude, station.latitude]);
  const centroid = d3.geoCentroid({ type: "MultiPoint", coordinates: places });
  const centre = centroid.every(isKnown) ? centroid : places[0];
  const radiusDeg = (d3.max(places, (place) => d3.geoDistance(centre, place)) * 180) / Math.PI;
  const isWorld = radiusDeg > WORLD_FROM_DEG;
  const height = isWorld ? Math.round(width * 0.52) : Math.min(width, 440);
  const projection = isWorld ? d3.geoEqualEarth() : d3.geoAzimuthalEqualArea().rotate([-centre[0], -centre[1]]);
  // Stations at one site still get some country around them.
  const least = d3.geoCircle().center(centre).radius(radiusDeg < 0.01 ? LONE_MAP_RADIUS_DEG : LEAST_MAP_RADIUS_DEG)().coordinates[0];
  const domain = isWorld ? { type: "Sphere" } : { type: "MultiPoint", coordinates: [...places, ...least] };
  const inset = isWorld ? 1 : 36;
  projection.fitExtent([[inset, inset], [width - inset, height - inset]], domain).clipExtent([[0, 0], [width, height]]);
  const needsAttention = (station) => station.needs_attention;
  const keys = [{ label: "no open trouble", colour: "blue", shape: "dot" }, { label: "needs attention", colour: "vermilion" }];
  const marks = [
    isWorld ? Plot.sphere({ fill: "#e8f1f7" }) : Plot.frame({ fill: "#e8f1f7" }),
    Plot.geo(topojson.feature(world, world.objects.land), { fill: "#fbfaf7", stroke: "#b8c4ce", strokeWidth: 0.5 }),
    Plot.geo(topojson.mesh(world, world.objects.countries, (one, other) => one !== other), { stroke: "#c5ced6", strokeWidth: 0.6 }),
    isWorld ? null : Plot.frame({ stroke: COLOURS.pale }),
    isWorld ? null : () => scaleBar(EARTH_RADIUS_KM / projection.scale(), height),
    stationDots(stations, (one) => projection([one.longitude, one.latitude]), needsAttention, (one) => one.health),
  ];
  const margins = { marginLeft: 0, marginRight: 0, marginTop: 0, marginBottom: 0 };
  return composed(width, keys, [{ height, ...margins, projection, marks }]);
};

KINDS.constants = ({ stations, published }, width) => {
  const padded = (name) => {
    const ends = stations.flatMap((one) => [one[name], one[`${name}_low`], one[`${name}_high`]]);
    const [low, high] = d3.extent([...ends, published[name]]);
    return { domain: [low - 0.015, high + 0.015], label: name, labelArrow: "none", ticks: 6, grid: true };
  };
  const isInDoubt = (station) => station.is_in_doubt;
  const keys = [
    { label: "own fit", colour: "blue", shape: "dot" },
    stations.some((one) => one.is_regional) && { label: "regional", colour: "sky", shape: "dot" },
    stations.some(isInDoubt) && { label: "in doubt", colour: "vermilion" },
    { label: "FAO-56", colour: "black", shape: "ring" },
  ];
  const describe = ({ a, b }) => `a = ${a.toFixed(3)}, b = ${b.toFixed(3)}`;
  const marks = [
    Plot.ruleY(stations, { y: "b", x1: "a_low", x2: "a_high", stroke: COLOURS.pale }),
    Plot.ruleX(stations, { x: "a", y1: "b_low", y2: "b_high", stroke: COLOURS.pale }),
    Plot.dot([published], { x: "a", y: "b", r: 5, stroke: COLOURS.black }),
    Plot.frame({ anchor: "bottom", stroke: COLOURS.grey }),
    stationDots(stations, (station, { x, y }) => [x(station.a), y(station.b)], isInDoubt, describe),
  ];
  const [x, y] = [{ ...padded("a"), labelAnchor: "center" }, { ...padded("b"), tickSize: 0, tickPadding: 6 }];
  return composed(width, keys.filter(Boolean), [{ height: Math.min(width, 440), marginBottom: 40, x, y, marks }]);
};

/** Cells sort by their `data-order`, and those without one go last either way. */
function sortBy(heading) {
  const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  const orderOf = (row) => JSON.parse(row.cells[heading.cellIndex].dataset.order);
  const body = heading.closest("table").tBodies[0];
  const rows = [...body.rows].sort((one, other) => {
    const [mine, theirs] = [orderOf(one), orderOf(other)];
    if (mine === null || theirs === null) return (mine === null) - (theirs === null);
    return direction * (typeof mine === "number" ? mine - theirs : mine.localeCompare(theirs, "en", { numeric: true }));
  });
  body.append(...rows);
}

for (const button of document.querySelectorAll("th button")) {
  button.addEventListener("click", () => sortBy(button.closest("th")));
}

// The figures that figures.py describes layer by layer.

const LEAST_PANEL_PX = 170;
const LEAST_NAMED_YEAR_PX = 400;
const DENSITY_RAMP = d3.interpolateRgbBasis(["#d5dee6", "#8fa5b8", "#4a6378", "#16232e"]);

const stroked = (layer) => ({ stroke: COLOURS[layer.colour], strokeDasharray: layer.dashes || undefined, clip: true });
const filled = (layer) => ({ fill: COLOURS[layer.colour], clip: true });

function density({ bins, log10 }) {
  const most = d3.max(log10) || 1;
  return picture(raster(bins, bins, (column, row) => log10[(bins - 1 - row) * bins + column] / most, DENSITY_RAMP));
}

function field({ columns, values, top }) {
  const rows = values.length / columns;
  const canvas = raster(columns, rows, (column, row) => values[(rows - 1 - row) * columns + column] / top, HEAT_RAMP);
  return [Plot.frame({ fill: COLOURS.pale }), picture(canvas)];
}

function dots(layer, symbol) {
  const isCrowded = layer.x.length > 60;
  const look = { r: isCrowded ? 1.9 : 3.2, fillOpacity: isCrowded ? 0.55 : 1, symbol, ...filled(layer) };
  return Plot.dot(layer.x, { x: layer.x, y: layer.y, ...look });
}

const MARKS = {
  density,
  field,
  dots: (layer) => dots(layer, "circle"),
  squares: (layer) => dots(layer, "square"),
  line: (layer) => Plot.line(layer.x, { x: layer.x, y: layer.y, strokeWidth: 1.7, ...stroked(layer) }),
  area: (layer) => Plot.areaY(layer.x, { x: layer.x, y: layer.y, fillOpacity: 0.5, ...filled(layer) }),
  level: (layer) => Plot.ruleY(layer.y, { strokeWidth: 1.5, ...stroked(layer) }),
  x_intervals: (layer) => Plot.ruleY(layer.y, { y: layer.y, x1: layer.low, x2: layer.high, ...stroked(layer) }),
  y_intervals: (layer) => Plot.ruleX(layer.x, { x: layer.x, y1: layer.low, y2: layer.high, ...stroked(layer) }),
  bars: (layer) =>
    Plot.rect(layer.x, { x1: (x) => x - 0.4, x2: (x) => x + 0.4, y1: layer.low, y2: layer.high, ...filled(layer) }),
};
const SHAPES = { line: "line", level: "line", dots: "dot" };

function scaleOf({ label, domain, zero, ticks, names, is_whole: isWhole, is_days: isDays }, lengthPx, values) {
  if (isDays) return timeAxis(...d3.extent(values), lengthPx);
  const scale = { type: "linear", label: label || null, labelArrow: "none", domain, zero, nice: !domain, ticks };
  const isCrowdedYear = names?.[0] === "Jan" && lengthPx < LEAST_NAMED_YEAR_PX;
  if (names) return { ...scale, tickFormat: (tick) => names[ticks.indexOf(tick)].slice(0, isCrowdedYear ? 1 : undefined) };
  if (!isWhole) return { ...scale, ticks: ticks ?? Math.max(3, lengthPx / 65) };
  const [low, high] = d3.extent(values);
  const whole = d3.ticks(low, high, lengthPx / 70).filter(Number.isInteger);
  return { ...scale, nice: false, domain: domain ?? [low - 0.5, high + 0.5], ticks: whole, tickFormat: "d" };
}

KINDS.chart = ({ panels, height, columns }, width) => {
  columns = Math.min(columns, panels.length);
  while (columns > 1 && width / columns < LEAST_PANEL_PX) columns = Math.ceil(columns / 2);
  const layers = panels.flatMap((panel) => panel.layers).filter((layer) => layer.label);
  const keyOf = (layer) => (layer.top ? heatKey(layer.top, layer.label) : { ...layer, shape: SHAPES[layer.mark] });
  const keys = new Map(layers.map((layer) => [layer.label, keyOf(layer)]));
  const options = panels.map(({ x, y, layers, title }) => ({
    height,
    marginLeft: y.names ? 16 + d3.max(y.names, textWidth) : 44,
    marginTop: y.label ? 22 : 6,
    marginBottom: x.label || x.is_days ? 40 : 24,
    x: {
      ...scaleOf(x, width / columns, layers.flatMap((layer) => layer.x ?? [])),
      labelAnchor: "center",
      grid: Boolean(y.names),
    },
    y: { ...scaleOf(y, height), grid: !y.names, tickSize: 0, tickPadding: 6 },
    marks: [
      layers.map((layer) => MARKS[layer.mark](x.is_days ? { ...layer, x: layer.x?.map(dateOf) } : layer)),
      Plot.frame({ anchor: "bottom", stroke: COLOURS.grey }),
      title ? Plot.text([title], { frameAnchor: "top-right", dy: -16, fontWeight: 600 }) : null,
    ],
  }));
  return composed(width, [...keys.values()], options, columns);
};

// One day's curves against the clear sky, from what days.py packs.

const CHANNEL_COLOURS = { ghi: "blue", dni: "orange", dhi: "green" };
// A thermopile reads a little below 0 at night. Such values enter no total, and marks on them would only distract.
const NIGHT_OFFSET_W_M2 = 15;

/** Points of `{hour, value, mark}` for each channel that has any on this day. */
function cellsOf(grid, day) {
  const row = grid ? grid.days.indexOf(day) : -1;
  if (row < 0) return {};
  const count = 86400 / grid.cell_s;
  const pointsOf = ({ values, marks }) =>
    d3.range(count).map((cell) => ({
      hour: ((cell + 0.5) * grid.cell_s + grid.shift_s[row]) / 3600,
      value: values[row * count + cell],
      mark: marks[row * count + cell],
    }));
  const channels = Object.entries(grid.channels).map(([name, channel]) => [name, pointsOf(channel)]);
  return Object.fromEntries(channels.filter(([, points]) => points.some((point) => isKnown(point.value))));
}

const finestGrid = (record, day) => record.curves.findLast((grid) => grid.days.includes(day));
const hasCurves = (record, day) => Boolean(finestGrid(record, day) || record.filled?.days.includes(day));

/** The zenith's cosine is `level + swing × cos(hour angle)`. */
function sunOn({ totals, latitude }, day) {
  const place = Math.min(Math.max(day - totals.first, 0), totals.clear.length - 1);
  const [phi, declination] = [(latitude * Math.PI) / 180, totals.declination_rad[place]];
  return {
    level: Math.sin(phi) * Math.sin(declination),
    swing: Math.cos(phi) * Math.cos(declination),
    noonHour: 12 - totals.equation_of_time_s[place] / 3600,
    normal: totals.normal_w_m2[place],
  };
}

function clearSky(record, day) {
  const { level, swing, noonHour, normal } = sunOn(record, day);
  return d3.range(0, 24.01, 1 / 12).map((hour) => {
    const cosine = Math.max(0, level + swing * Math.cos(((hour - noonHour) * Math.PI) / 12));
    const [kt, kn] = [record.clear.kt, record.clear.kn].map((table) => d3.quantileSorted(table, cosine));
    return { hour, ghi: normal * cosine * kt, dni: cosine > 0 ? normal * kn : NaN };
  });
}

function irradiances(record, day) {
  const { sunshine, ...measured } = cellsOf(finestGrid(record, day), day);
  const points = [...Object.values(measured), ...Object.values(cellsOf(record.filled, day))].flat();
  const clear = clearSky(record, day).flatMap(({ ghi, dni }) => (measured.dni ? [ghi, dni] : [ghi]));
  return [...points.map((point) => point.value), ...clear];
}

/** Whence the day's estimated hours come, in words. */
function estimatedOrigins(record, day) {
  return Object.entries(cellsOf(record.filled, day)).map(([name, points]) => {
    const marks = new Set(points.filter((point) => point.mark > 0).map((point) => point.mark));
    return `${record.titles[name]} (${[...marks].map((mark) => record.filled.origins[mark - 1]).join(", ")})`;
  });
}

function measuredMarks(points, name) {
  const colour = COLOURS[CHANNEL_COLOURS[name]];
  // Global is the widest, so that it still shows under a diffuse that equals it.
  const strokeWidth = (points.length > 300 ? 1 : 1.4) * (name === "ghi" ? 1.7 : 1);
  const place = { x: "hour", y: "value" };
  const isAlone = (point, at) => points.length <= 48 || ![-1, 1].some((side) => isKnown(points[at + side]?.value));
  return [
    Plot.line(points, { ...place, stroke: colour, strokeWidth, className: `measured-${name}` }),
    Plot.dot(points.filter(isAlone), { ...place, fill: colour, r: 2 }),
  ];
}

KINDS.day = ({ date, beside }, width, { record }) => {
  const day = dayOf(date);
  const { sunshine, ...measured } = cellsOf(finestGrid(record, day), day);
  // Evidence shows only what was measured.
  const estimated = beside ? {} : cellsOf(record.filled, day);
  const clear = clearSky(record, day);
  const isNightOffset = ({ hour, value }) => Math.abs(value) < NIGHT_OFFSET_W_M2 && !clear[Math.round(12 * hour)]?.ghi;
  const rejected = Object.values(measured).flatMap((points) => points.filter((one) => one.mark > 0 && !isNightOffset(one)));
  // Days that stand side by side share a scale.
  const [lowest, highest] = d3.extent((beside ?? [date]).flatMap((one) => irradiances(record, dayOf(one))));
  const [low, high] = [Math.min(0, lowest), Math.max(50, highest) * 1.04];
  const strip = sunshine ? 0.06 * (high - low) : 0;
  const halfCellHours = sunshine ? 12 / sunshine.length : 0;
  const marks = [
    Plot.areaY(clear, { x: "hour", y: "ghi", fill: COLOURS.mist }),
    Plot.gridY({ ticks: 5 }),
    Plot.line(clear, { x: "hour", y: "ghi", stroke: COLOURS.pale, strokeWidth: 1 }),
    measured.dni && Plot.line(clear, { x: "hour", y: "dni", stroke: COLOURS.grey, strokeWidth: 1, strokeDasharray: "2 3" }),
    Plot.dot(rejected, { x: "hour", y: "value", fill: COLOURS.rose, r: rejected.length > 72 ? 4 : 6, className: "rejected" }),
    ["ghi", "dni", "dhi"].map((name) => [
      measured[name] && measuredMarks(measured[name], name),
      estimated[name] &&
        Plot.line(estimated[name], { x: "hour", y: "value", stroke: COLOURS[CHANNEL_COLOURS[name]], strokeOpacity: 0.3 }),
      estimated[name] &&
        Plot.dot(estimated[name], {
          x: "hour",
          y: "value",
          stroke: COLOURS[CHANNEL_COLOURS[name]],
          fill: "white",
          r: 2.8,
          className: `estimated-${name}`,
        }),
    ]),
    sunshine &&
      Plot.rect(sunshine.filter((point) => point.value > 0), {
        x1: (point) => point.hour - halfCellHours,
        x2: (point) => point.hour + halfCellHours,
        y1: low - strip,
        y2: (point) => low - strip + (0.8 * strip * Math.min(point.value, 100)) / 100,
        fill: (point) => COLOURS[point.mark > 0 ? "rose" : "purple"],
      }),
    Plot.frame({ anchor: "bottom", stroke: COLOURS.grey }),
  ];
  const keys = [
    ...Object.entries(CHANNEL_COLOURS)
      .filter(([name]) => measured[name] || estimated[name])
      .map(([name, colour]) => ({ label: record.titles[name], colour, shape: measured[name] ? "line" : "ring" })),
    sunshine && { label: "sunshine", colour: "purple" },
    { label: "clear sky", colour: "pale" },
    measured.dni && { label: "clear beam", colour: "grey", shape: "line", dashes: "2 3" },
    (beside || rejected.length || sunshine?.some((point) => point.mark > 0)) && { label: "rejected", colour: "rose", shape: "dot" },
    Object.keys(estimated).length && { label: "filled or derived hour", colour: "grey", shape: "ring" },
  ];
  const x = { domain: [0, 24], ticks: d3.range(0, 25, 3), label: "Local mean solar time, h" };
  return composed(width, keys.filter(Boolean), [
    {
      height: Math.min(360, Math.max(250, width * 0.5)),
      marginBottom: 40,
      x: { ...x, labelAnchor: "center", labelArrow: "none" },
      y: { domain: [low - strip, high], ticks: 5, label: "W/m²", labelArrow: "none", tickSize: 0, tickPadding: 6 },
      marks,
    },
  ]);
};

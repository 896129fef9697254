// The whole record at a glance. A click on a day opens it.

const MOST_HEAT_COLUMNS = 4000;
const MOST_HEAT_ROWS = 288;
const MOST_BARS = 1200;
const SHARE_RAMPS = { blue: d3.interpolateRgb("white", COLOURS.sky), orange: d3.interpolateRgb("white", COLOURS.orange) };
const MISSING_KEY = { label: "missing", colour: "pale" };
const FAULT_KEY = { label: "fault", colour: "vermilion" };

const pickedDay = (time) => ({ day: Math.floor(time / DAY_MS), text: isoDate(Math.floor(time / DAY_MS)) });
const spellEnds = { x1: (spell) => dateOf(dayOf(spell.first)), x2: (spell) => dateOf(dayOf(spell.last) + 1) };
const within = (spells, first, last) => spells.filter((one) => dayOf(one.last) >= first && dayOf(one.first) <= last);

/** A bar above the frame for each spell, wide enough to see however short. */
function faultBars(spells, first, last, top) {
  return Plot.ruleY(spells, {
    x1: (spell) => dateOf(Math.max(dayOf(spell.first), first)),
    x2: (spell) => dateOf(Math.min(dayOf(spell.last), last) + 1),
    y: top,
    dy: -4,
    stroke: COLOURS.vermilion,
    strokeWidth: 4,
    strokeLinecap: "round",
  });
}

function sunriseAndSunset(record, first, last) {
  const days = d3.range(first, last + 1, Math.ceil((last - first + 1) / 1000));
  const hourOf = (day, side) => {
    const { level, swing, noonHour } = sunOn(record, day);
    return noonHour + (side * Math.acos(-level / swing) * 12) / Math.PI;
  };
  const look = { stroke: COLOURS.grey, strokeWidth: 0.7, strokeOpacity: 0.7, clip: true };
  return [-1, 1].map((side) => Plot.line(days, { x: (day) => dateOf(day + 0.5), y: (day) => hourOf(day, side), ...look }));
}

KINDS.heatMap = ({ channel }, width, { record }) => {
  const [grid] = record.curves;
  const { values } = grid.channels[channel];
  const [first, last, cells] = [grid.days[0], grid.days.at(-1), 86400 / grid.cell_s];
  const [columns, rows] = [Math.min(last - first + 1, MOST_HEAT_COLUMNS), Math.min(cells, MOST_HEAT_ROWS)];
  const [sums, counts] = [new Float32Array(columns * rows), new Float32Array(columns * rows)];
  grid.days.forEach((day, row) => {
    const column = Math.floor(((day - first) * columns) / (last - first + 1));
    for (let cell = 0; cell < cells; cell++) {
      const [value, place] = [values[row * cells + cell], column * rows + Math.floor((cell * rows) / cells)];
      if (!isKnown(value)) continue;
      sums[place] += value;
      counts[place] += 1;
    }
  });
  const top = { sunshine: 100, dhi: 500 }[channel] ?? 1000;
  const meanAt = (place) => sums[place] / counts[place];
  const canvas = raster(columns, rows, (column, row) => meanAt(column * rows + rows - 1 - row) / top, HEAT_RAMP);
  const faults = within(record.spells, first, last).filter((spell) => spell.is_fault && spell.channel === channel);
  const scaleKey = heatKey(top, channel === "sunshine" ? "%" : "W/m²");
  return composed(width, [scaleKey, MISSING_KEY, ...(faults.length ? [FAULT_KEY] : [])], [
    {
      height: 190,
      marginTop: 10,
      marginBottom: 34,
      x: timeAxis(first, last, width),
      y: { domain: [0, 24], ticks: [0, 6, 12, 18, 24], tickFormat: (hour) => `${hour} h`, tickSize: 3 },
      marks: [
        Plot.frame({ fill: COLOURS.pale }),
        picture(canvas, columns < width),
        sunriseAndSunset(record, first, last),
        Plot.frame({ stroke: COLOURS.pale }),
        faultBars(faults, first, last, 24),
      ],
      pointAt: pickedDay,
    },
  ]);
};

KINDS.calendar = ({ column, label, top }, width, { record: { totals } }) => {
  const values = totals[column];
  const [firstYear, lastYear] = [0, values.length - 1].map((place) => dateOf(totals.first + place).getUTCFullYear());
  const years = lastYear - firstYear + 1;
  const dayAt = (year, dayOfYear) => Math.min(Date.UTC(year, 0, 1 + dayOfYear), Date.UTC(year, 11, 31)) / DAY_MS;
  const canvas = raster(366, years, (day, row) => values[dayAt(firstYear + row, day) - totals.first] / top, HEAT_RAMP);
  const monthStarts = d3.range(0, 12, width < 500 ? 2 : 1).map((month) => monthStart(month) / DAY_MS);
  const yearTicks = d3.ticks(firstYear, lastYear, 6).filter(Number.isInteger);
  return composed(width, [heatKey(top, label), MISSING_KEY], [
    {
      height: 30 + Math.min(260, 22 * years),
      marginTop: 6,
      marginBottom: 24,
      x: { domain: [0, 366], ticks: monthStarts, tickFormat: (day) => d3.utcFormat("%b")(dateOf(day)) },
      y: { domain: [lastYear + 0.5, firstYear - 0.5], ticks: yearTicks, tickFormat: "d", tickSize: 3 },
      marks: [Plot.frame({ fill: COLOURS.pale }), picture(canvas)],
      pointAt: (day, year) => pickedDay(dateOf(dayAt(Math.round(year), Math.floor(day)))),
    },
  ]);
};

/** Too many days for bars: a dot for each, on a canvas. */
function dayDots(series, first, last, top, width, height) {
  const canvas = Object.assign(document.createElement("canvas"), { width: 2 * width, height: 2 * height });
  const pen = canvas.getContext("2d");
  for (const { days, valueOn, colour } of series) {
    pen.fillStyle = COLOURS[colour];
    for (const day of days) {
      const [across, up] = [(day + 0.5 - first) / (last + 1 - first), valueOn(day) / top];
      pen.fillRect(across * canvas.width - 1.2, (1 - up) * canvas.height - 1.2, 2.4, 2.4);
    }
  }
  return picture(canvas, false);
}

/** A channel's daily totals, between two dates or throughout. `only` shades the spells of one finding. */
KINDS.totals = ({ channel = "ghi", only, chosen, ...period }, width, { record }) => {
  const { totals } = record;
  const first = Math.max(totals.first, period.first ? dayOf(period.first) : -Infinity);
  const last = Math.max(first, Math.min(totals.first + totals.clear.length - 1, period.last ? dayOf(period.last) : Infinity));
  const days = d3.range(first, last + 1);
  const column = (name) => (day) => totals[name][day - totals.first];
  const isGlobal = channel === "ghi";
  const series = [
    { label: record.titles[channel], valueOn: column(channel), colour: days.length > MOST_BARS ? "blue" : "sky" },
    ...(isGlobal ? [{ label: "filled", valueOn: column("filled"), colour: "orange" }] : []),
  ]
    .map((one) => ({ ...one, days: days.filter((day) => isKnown(one.valueOn(day))) }))
    .filter((one) => one.days.length);
  const clearOn = column("clear");
  const highest = d3.max([...series.map((one) => d3.max(one.days, one.valueOn)), isGlobal ? d3.max(days, clearOn) : 0, 1]);
  const [top, height] = [1.04 * highest, only ? 270 : 200];
  const spells = within(record.spells, first, last);
  const shaded = spells.filter((one) => only && one.kind === only.kind && one.channel === only.channel);
  const faults = only ? [] : spells.filter((one) => one.is_fault && one.channel === channel);
  const inset = days.length < 100 ? 0.1 : 0;
  const bars = ({ days, valueOn, colour }) =>
    Plot.rectY(days, {
      x1: (day) => dateOf(day + inset),
      x2: (day) => dateOf(day + 1 - inset),
      y: valueOn,
      fill: COLOURS[colour],
      shapeRendering: "crispEdges",
    });
  const hasClearLine = isGlobal && days.length < 12 * width;
  const marks = [
    Plot.rect(shaded, { ...spellEnds, y1: 0, y2: top, fill: COLOURS.rose, fillOpacity: 0.5, clip: true }),
    chosen && Plot.rect([{ first: chosen, last: chosen }], { ...spellEnds, y1: 0, y2: top, fill: COLOURS.pale }),
    days.length > MOST_BARS ? dayDots(series, first, last, top, width, height) : series.map(bars),
    hasClearLine && Plot.line(days, { x: (day) => dateOf(day + 0.5), y: clearOn, stroke: COLOURS.grey, strokeWidth: 1 }),
    faultBars(faults, first, last, top),
    Plot.frame({ anchor: "bottom", stroke: COLOURS.grey }),
  ];
  const keys = [
    ...series,
    hasClearLine && { label: "clear day", colour: "grey", shape: "line" },
    shaded.length && { label: "this finding", colour: "rose" },
    faults.length && FAULT_KEY,
  ];
  const unit = channel === "sunshine" ? "h a day" : "MJ/m² a day";
  const y = { domain: [0, top], ticks: 4, grid: true, label: unit, labelArrow: "none", tickSize: 0, tickPadding: 6 };
  const panel = { height, marginTop: 26, marginBottom: 34, x: timeAxis(first, last, width), y };
  return composed(width, keys.filter(Boolean), [{ ...panel, marks: marks.filter(Boolean), pointAt: pickedDay }]);
};

/** Months of equal width, named under their middles. */
function monthAxis(first, count, widthPx) {
  const step = [1, 2, 3, 6, 12, 24, 60, 120].find((months) => (months * widthPx) / count > 42) ?? 240;
  const named = d3.range(first, first + count).filter((month) => (month + 1970 * 12) % step === 0);
  const tickFormat = (tick, place) => {
    const start = monthStart(Math.floor(tick));
    const hasYear = place === 0 || start.getUTCMonth() === 0;
    return d3.utcFormat(step >= 12 ? "%Y" : hasYear ? "%b\n%Y" : "%b")(start);
  };
  return { domain: [first, first + count], ticks: named.map((month) => month + 0.5), tickFormat, tickSize: 3, label: null };
}

/** Rows of `{title, shares, faults, address}` against months, which are counted from January 1970. */
KINDS.months = ({ first, rows, colour, label }, width) => {
  const count = rows[0].shares.length;
  const labelPx = Math.min(d3.max(rows, (row) => textWidth(row.title)), width / 3);
  const canvas = raster(count, rows.length, (month, row) => rows[row].shares[month] ?? NaN, SHARE_RAMPS[colour]);
  const faults = rows.flatMap((row, place) => (row.faults ?? []).map((fault) => ({ ...fault, place })));
  const pointAt = (across, down) => {
    const [row, month] = [rows[Math.round(down)], Math.floor(across)];
    if (!row) return null;
    const share = row.shares[month - first];
    const kinds = (row.faults ?? []).filter((fault) => fault.first <= month && month <= fault.last).map((one) => one.title);
    const told = [isKnown(share) ? `${Math.round(100 * share)} % ${label}` : "no record", ...new Set(kinds)];
    return { text: `${row.title}, ${d3.utcFormat("%B %Y")(monthStart(month))}: ${told.join("; ")}`, address: row.address };
  };
  const keys = [{ ramp: SHARE_RAMPS[colour], low: "0", high: "100 %", label }];
  if (rows.some((row) => row.shares.includes(null))) keys.push({ label: "no record", colour: "pale" });
  const places = d3.range(rows.length);
  const seams = count < width / 12 ? d3.range(first + 1, first + count) : [];
  return composed(width, faults.length ? [...keys, FAULT_KEY] : keys, [
    {
      height: 38 + rows.length * (rows.length > 30 ? 14 : 20),
      marginLeft: Math.max(44, labelPx + 10),
      marginTop: 4,
      marginBottom: 34,
      x: monthAxis(first, count, width - labelPx),
      y: {
        label: null,
        domain: [rows.length - 0.5, -0.5],
        ticks: places,
        tickFormat: (place) => shortened(rows[place].title, labelPx),
        tickSize: 0,
        tickPadding: 6,
      },
      marks: [
        Plot.frame({ fill: COLOURS.pale }),
        picture(canvas),
        Plot.ruleX(seams, { stroke: "white" }),
        Plot.ruleY(places.slice(1).map((place) => place - 0.5), { stroke: "white", strokeWidth: 2 }),
        Plot.ruleY(faults, {
          x1: "first",
          x2: (fault) => fault.last + 1,
          y: "place",
          stroke: COLOURS.vermilion,
          strokeWidth: 6,
          clip: true,
          className: "faults",
        }),
        Plot.frame({ stroke: COLOURS.pale }),
      ],
      pointAt,
    },
  ]);
};

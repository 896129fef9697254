// What all figures share. Each is one SVG, legend included, so that it can be saved as it stands.

// After Okabe and Ito, whose colours stay apart for any colour vision.
const COLOURS = {
  blue: "#0b6aa2",
  sky: "#8dbfe0",
  orange: "#e69f00",
  vermilion: "#cc4c14",
  green: "#00916a",
  purple: "#b5679a",
  black: "#1f2933",
  grey: "#7b8794",
  pale: "#d9dee3",
  mist: "#eef1f4",
  rose: "#f6c3b8",
};
const HEAT_RAMP = d3.interpolateRgbBasis(["#fffdf6", "#fdeab0", "#f9b84f", "#e07314", "#8a2c06"]);
const FONT_FAMILY = "-apple-system, BlinkMacSystemFont, 'Segoe UI', Roboto, 'Liberation Sans', sans-serif";
const FONT_PX = 11.5;
const LEGEND_ROW_PX = 18;
const DAY_MS = 86400000;

/** How to draw each kind of figure: (spec, width, page's data) → SVG. */
const KINDS = {};

const dateOf = (day) => new Date(day * DAY_MS);
const dayOf = (text) => Date.parse(text) / DAY_MS;
const isoDate = (day) => dateOf(day).toISOString().slice(0, 10);
const monthStart = (number) => new Date(Date.UTC(1970, number, 1));
const isKnown = Number.isFinite;

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `${FONT_PX}px ${FONT_FAMILY}`;
const textWidth = (text) => ruler.measureText(text).width;

function shortened(text, mostPx) {
  const letters = [...text];
  while (letters.length > 1 && textWidth(letters.join("")) > mostPx) letters.splice(-2, 2, "…");
  return letters.join("");
}

/** A canvas as a mark that fills the frame: far lighter than an element for each value. */
function picture(canvas, isBlocky = true) {
  return (index, scales, values, { width, height, marginLeft, marginRight, marginTop, marginBottom }) =>
    d3
      .create("svg:image")
      .attr("x", marginLeft)
      .attr("y", marginTop)
      .attr("width", width - marginLeft - marginRight)
      .attr("height", height - marginTop - marginBottom)
      .attr("preserveAspectRatio", "none")
      .attr("style", isBlocky ? "image-rendering: pixelated" : null)
      .attr("href", canvas.toDataURL())
      .node();
}

/** `shareAt(column, row)` runs from 0 to 1 along the ramp, with row 0 on top. Unknown cells stay clear. */
function raster(columns, rows, shareAt, ramp) {
  const canvas = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
  const image = new ImageData(columns, rows);
  const shades = d3.quantize(ramp, 256).map((text) => d3.rgb(text));
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) {
      const share = shareAt(column, row);
      if (!isKnown(share)) continue;
      const { r, g, b } = shades[Math.round(255 * Math.min(1, Math.max(0, share)))];
      image.data.set([r, g, b, 255], 4 * (row * columns + column));
    }
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

const heatKey = (top, label) => ({ ramp: HEAT_RAMP, low: "0", high: `${top}`, label });

function drawSwatch(group, { shape, colour, dashes, ramp, low, high }) {
  const paint = COLOURS[colour];
  if (ramp) {
    const left = textWidth(low) + 5;
    const image = raster(64, 1, (column) => column / 63, ramp).toDataURL();
    group.append("text").attr("dy", "0.32em").text(low);
    const bar = group.append("image").attr("href", image).attr("preserveAspectRatio", "none");
    bar.attr("x", left).attr("y", -5).attr("width", 80).attr("height", 10);
    group.append("text").attr("x", left + 85).attr("dy", "0.32em").text(high);
    return left + 85 + textWidth(high);
  }
  if (shape === "line") {
    const line = group.append("line").attr("x2", 18).attr("stroke", paint).attr("stroke-width", 2);
    line.attr("stroke-dasharray", dashes || null);
    return 18;
  }
  if (shape === "dot" || shape === "ring") {
    const dot = group.append("circle").attr("cx", 4).attr("r", 3.3);
    dot.attr("stroke", paint).attr("fill", shape === "dot" ? paint : "white");
    return 8;
  }
  group.append("rect").attr("y", -5).attr("width", 10).attr("height", 10).attr("fill", paint);
  return 10;
}

/** Returns its height. */
function drawLegend(svg, keys, width) {
  let [left, row] = [0, 0];
  for (const key of keys) {
    const group = svg.append("g").attr("class", "key");
    const labelLeft = drawSwatch(group, key) + 5;
    const keyWidth = labelLeft + textWidth(key.label);
    group.append("text").attr("x", labelLeft).attr("dy", "0.32em").text(key.label);
    if (left > 0 && left + keyWidth > width) [left, row] = [0, row + 1];
    group.attr("transform", `translate(${left + 1},${(row + 0.5) * LEGEND_ROW_PX})`);
    left += keyWidth + 14;
  }
  return keys.length ? (row + 1) * LEGEND_ROW_PX + 4 : 0;
}

/**
 * Panels are Plot's options, in rows of `columns`. One may add `pointAt(x, y)`, which gets the values under the pointer
 * and returns `{text, day}`, `{text, address}` or nothing.
 */
function composed(width, keys, panels, columns = 1) {
  const svg = d3.create("svg").attr("font-family", FONT_FAMILY).attr("font-size", FONT_PX).attr("fill", "#3e4c59");
  svg.attr("color", "#52606d").attr("style", "background: white");
  const legendHeight = drawLegend(svg, keys, width);
  const [panelWidth, panelHeight] = [Math.floor(width / columns), panels[0].height];
  panels.forEach(({ pointAt, ...options }, place) => {
    const plot = Plot.plot({ marginLeft: 44, marginRight: 16, marginTop: 22, ...options, width: panelWidth });
    const [left, top] = [(place % columns) * panelWidth, legendHeight + Math.floor(place / columns) * panelHeight];
    const group = svg.append("g").attr("class", "panel").attr("transform", `translate(${left},${top})`);
    group.attr("text-anchor", "middle").node().append(...plot.querySelectorAll(":scope > :not(style)"));
    if (pointAt) followPointer(group, plot.scale("x"), plot.scale("y"), pointAt);
  });
  const height = legendHeight + Math.ceil(panels.length / columns) * panelHeight;
  return svg.attr("viewBox", [0, 0, width, height]).attr("width", width).attr("height", height).node();
}

function followPointer(group, x, y, pointAt) {
  const [[left, right], [top, bottom]] = [d3.extent(x.range), d3.extent(y.range)];
  const area = group.append("rect").attr("class", "picks").attr("fill", "transparent");
  area.attr("x", left).attr("y", top).attr("width", right - left).attr("height", bottom - top);
  const tip = document.getElementById("tip");
  const pointed = (event) => {
    const [across, down] = d3.pointer(event, group.node());
    return pointAt(x.invert(Math.min(Math.max(across, left), right - 0.01)), y.invert(down));
  };
  area.on("pointerleave", () => (tip.hidden = true));
  area.on("pointermove", (event) => {
    const point = pointed(event);
    tip.hidden = !point || event.pointerType === "touch";
    if (tip.hidden) return;
    tip.textContent = point.text;
    tip.style.left = `${Math.max(0, Math.min(event.clientX + 12, innerWidth - tip.offsetWidth - 20))}px`;
    tip.style.top = `${event.clientY + 16}px`;
  });
  area.on("click", (event) => {
    const point = pointed(event);
    tip.hidden = true;
    if (point?.address) location.href = point.address;
    else if (point?.day !== undefined) document.dispatchEvent(new CustomEvent("pickday", { detail: point.day }));
  });
}

/** An axis of whole days, from the start of the first to the end of the last. */
function timeAxis(first, last, width) {
  const domain = [dateOf(first), dateOf(last + 1)];
  const ticks = d3.utcTicks(...domain, Math.min(last - first + 1, Math.max(2, width / 90)));
  return { type: "utc", domain, ticks: ticks.filter((tick) => tick % DAY_MS === 0 && tick < domain[1]), label: null };
}

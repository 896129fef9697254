// The dialog that shows whichever day is picked. Its address, like #2017-06-21, can be passed on.

const DAYS_AROUND = 20;
// These belong to the site or the sensor, and say nothing of one day.
const LASTING_KINDS = ["night_offset", "shading"];

function factsOf({ totals, titles }, day) {
  const valueOf = (name) => totals[name][day - totals.first];
  const fact = (title, name, digits, unit) => isKnown(valueOf(name)) && [title, valueOf(name).toFixed(digits) + unit];
  return [
    fact(titles.ghi, "ghi", 1, " MJ/m²"),
    fact(`${titles.ghi}, filled: ${totals.origins[valueOf("origin")]}`, "filled", 1, " MJ/m²"),
    fact(titles.dni, "dni", 1, " MJ/m²"),
    fact(titles.dhi, "dhi", 1, " MJ/m²"),
    fact(titles.sunshine, "sunshine", 1, " h"),
    fact("KT", "kt", 2, ""),
    fact("a clear day's global", "clear", 1, " MJ/m²"),
  ].filter(Boolean);
}

function notesOn(record, day) {
  const estimated = estimatedOrigins(record, day);
  const cellSeconds = finestGrid(record, day)?.cell_s;
  const spells = within(record.spells, day, day).filter((spell) => !LASTING_KINDS.includes(spell.kind));
  const findings = new Set(spells.map((spell) => spell.title));
  return [
    findings.size && `Findings on this day: ${[...findings].join("; ")}.`,
    record.totals.rejected[day - record.totals.first] > 0 && "Global values were rejected, and the day has no measured total.",
    estimated.length && `Filled or derived hours: ${estimated.join(", ")}.`,
    cellSeconds && `Readings are drawn as one point every ${cellSeconds === 60 ? "minute" : `${cellSeconds / 60} minutes`}.`,
    !hasCurves(record, day) && "There are no readings within this day, so here are the days around it.",
  ].filter(Boolean);
}

function startViewer(data) {
  const dialog = document.getElementById("viewer");
  if (!dialog) return;
  const { record } = data;
  const [first, last] = [record.totals.first, record.totals.first + record.totals.clear.length - 1];
  const input = dialog.querySelector("input");
  let shown = last;

  function show(day) {
    shown = Math.min(Math.max(day, first), last);
    const date = isoDate(shown);
    if (!dialog.open) dialog.showModal();
    input.value = date;
    history.replaceState(null, "", `#${date}`);
    const holder = dialog.querySelector(".plot");
    const channel = record.totals.ghi.some(isKnown) || !record.totals.sunshine.some(isKnown) ? "ghi" : "sunshine";
    const around = { channel, first: isoDate(shown - DAYS_AROUND), last: isoDate(shown + DAYS_AROUND), chosen: date };
    const [draw, spec] = hasCurves(record, shown) ? [KINDS.day, { date }] : [KINDS.totals, around];
    holder.replaceChildren(draw(spec, holder.clientWidth, data));
    const facts = d3.select(dialog).select("dl").html("").selectAll("div").data(factsOf(record, shown)).join("div");
    facts.append("dt").text(([title]) => title);
    facts.append("dd").text(([, value]) => value);
    dialog.querySelector(".note").textContent = notesOn(record, shown).join(" ");
  }

  function followAddress() {
    const day = /^#\d{4}-\d\d-\d\d$/.test(location.hash) ? dayOf(location.hash.slice(1)) : NaN;
    if (isKnown(day)) show(day);
  }

  Object.assign(input, { min: isoDate(first), max: isoDate(last) });
  // A year that is half typed is out of range, and must not move the day.
  input.addEventListener("change", () => input.value && input.validity.valid && show(dayOf(input.value)));
  for (const button of document.querySelectorAll("[data-step]")) {
    button.addEventListener("click", () => show(shown + Number(button.dataset.step)));
  }
  document.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (step && dialog.open && event.target !== input) show(shown + step);
  });
  dialog.addEventListener("click", (event) => event.target === dialog && dialog.close());
  dialog.addEventListener("close", () => dialog.open || history.replaceState(null, "", location.href.split("#")[0]));
  document.addEventListener("pickday", (event) => show(event.detail));
  addEventListener("hashchange", followAddress);
  followAddress();
}

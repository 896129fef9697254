// Draws each figure when it is unfolded, at the width that it has, and again for print.

const PRINT_WIDTH_PX = 900;

const data = await unpackAll(JSON.parse(document.getElementById("data").textContent));
if (data.world) data.world = JSON.parse(new TextDecoder().decode(await inflated(data.world, "gzip")));

function drawFigures(widthOf = (figure) => figure.clientWidth) {
  for (const figure of document.querySelectorAll("figure[data-name]")) {
    if (figure.closest("details:not([open])")) continue;
    const [holder, spec, width] = [figure.querySelector(".plot"), data.figures[figure.dataset.name], widthOf(figure)];
    if (!width || holder.dataset.width === `${width}`) continue;
    holder.dataset.width = width;
    try {
      holder.replaceChildren(KINDS[spec.kind](spec, width, data));
    } catch (error) {
      holder.textContent = "This figure could not be drawn.";
      reportError(error);
    }
  }
}

function unfoldAddressed() {
  const target = document.getElementById(location.hash.slice(1));
  if (!target) return;
  for (let fold = target.closest("details"); fold; fold = fold.parentNode.closest("details")) fold.open = true;
  drawFigures();
  target.scrollIntoView();
}

function saveAsSvg(link) {
  const text = new XMLSerializer().serializeToString(link.closest("figure").querySelector("svg"));
  link.href = URL.createObjectURL(new Blob([text], { type: "image/svg+xml" }));
}

async function copy(button) {
  const text = button.parentNode.querySelector("pre");
  getSelection().selectAllChildren(text);
  // Where the browser allows no copying, the text at least stays selected.
  const isCopied = await navigator.clipboard?.writeText(text.textContent).then(() => true, () => false);
  button.textContent = isCopied ? "Copied" : "Selected";
}

let unfoldedForPrint = null;
addEventListener("beforeprint", () => {
  unfoldedForPrint ??= [...document.querySelectorAll("details.prints:not([open])")];
  for (const fold of unfoldedForPrint) fold.open = true;
  drawFigures((figure) => (figure.classList.contains("wide") ? PRINT_WIDTH_PX : PRINT_WIDTH_PX / 2 - 10));
});
addEventListener("afterprint", () => {
  for (const fold of unfoldedForPrint ?? []) fold.open = false;
  unfoldedForPrint = null;
  drawFigures();
});
const drawForScreen = () => unfoldedForPrint || drawFigures();
addEventListener("resize", drawForScreen);
document.addEventListener("toggle", drawForScreen, true);
addEventListener("hashchange", unfoldAddressed);
document.addEventListener("click", ({ target }) => {
  if (target.matches("a.svg")) saveAsSvg(target);
  else if (target.matches("button.copy")) copy(target);
  // A second click on one link changes no address, but its section may have been folded meanwhile.
  else if (target.matches("a[href^='#']") && target.hash === location.hash) unfoldAddressed();
});

drawFigures();
unfoldAddressed();
if (data.record) startViewer(data);
document.body.classList.add("drawn");

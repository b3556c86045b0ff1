// Handling the pointer and the keyboard, and showing the values under the cursor.

// Send the stroke that is being drawn to the server. A polygon with fewer than three corners is dropped.
function finishStroke() {
  const stroke = openStroke;
  openStroke = panAnchor = null;
  if (stroke && (stroke.tool !== "polygon" || stroke.points.length >= 3)) change("stroke", stroke);
  draw();
}

const PROBE_PAUSE = 60; // milliseconds that the cursor must rest on a pixel before its values are fetched
const MOST_VALUES = 14; // the most bands whose values are shown
let probeTimer;

// Show the coordinates of the probed pixel, and its values. Those of a series are of the period in view.
function showPixel() {
  const pixel = probed;
  const short = (value) => (value === null ? "none" : String(Number(value.toPrecision(4))));
  const reading = (band) => short(pixel.values[band]) + (pixel.filled?.[band] ? " (filled in)" : "");
  const values = state.bands.slice(0, MOST_VALUES).map((name, entry) => `${name}: ${reading(bandOf(entry))}`);
  const where = [];
  if ("x" in pixel) where.push(`x ${Number(pixel.x.toPrecision(9))}, y ${Number(pixel.y.toPrecision(9))}`);
  if ("latitude" in pixel) where.push(`lat ${pixel.latitude.toFixed(5)}, lon ${pixel.longitude.toFixed(5)}`);
  $("pixel").textContent = [...where, ...values].join("\n");
}

// Show the cursor's column and row, and fetch that pixel's values once the cursor rests.
function showPosition(row, column) {
  const position = `column ${column}, row ${row}`;
  if ($("place").textContent === position) return;
  $("place").textContent = position;
  clearTimeout(probeTimer);
  if (row < 0 || column < 0 || row >= state.height || column >= state.width) return void ($("pixel").textContent = "");
  probeTimer = setTimeout(async () => {
    const pixel = await call("pixel", { at: [row, column], bands: shownBands() }).then((response) => response.json(), () => null);
    if (!pixel || $("place").textContent !== position) return;
    probed = pixel;
    showPixel();
    showCurves();
  }, PROBE_PAUSE);
}

// The scene column and row of a pointer event, to a hundredth of a pixel.
function pointAt(event) {
  const box = canvas.getBoundingClientRect();
  return toScene(event.clientX - box.left, event.clientY - box.top).map((value) => Math.round(value * 100) / 100);
}

canvas.onpointerdown = (event) => {
  canvas.setPointerCapture(event.pointerId);
  cursor = pointAt(event);
  if (event.button !== 0 || tool === "pan" || spaceHeld) {
    panAnchor = cursor;
    return;
  }
  openStroke ??= { tool: tool === "polygon" ? tool : "brush", code: tool === "eraser" ? null : code, size: +$("size").value, points: [] };
  if (String(openStroke.points.at(-1)) !== String(cursor)) openStroke.points.push(cursor);
  draw();
};
canvas.onpointermove = (event) => {
  if (!state) return;
  cursor = pointAt(event);
  showPosition(Math.floor(cursor[1]), Math.floor(cursor[0]));
  if (panAnchor) {
    view.left += panAnchor[0] - cursor[0];
    view.top += panAnchor[1] - cursor[1];
    return moved();
  }
  if (openStroke?.tool === "brush" && String(openStroke.points.at(-1).map(Math.floor)) !== String(cursor.map(Math.floor))) openStroke.points.push(cursor);
  draw();
};
canvas.onpointerup = canvas.onpointercancel = () => (openStroke?.tool === "brush" ? finishStroke() : (panAnchor = null));
canvas.onpointerleave = () => {
  cursor = null;
  draw();
};
canvas.ondblclick = finishStroke;
canvas.oncontextmenu = (event) => event.preventDefault();
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  const [x, y] = pointAt(event), least = 200 / Math.max(state.width, state.height);
  const zoom = Math.min(Math.max(view.zoom * Math.exp(-event.deltaY * (event.deltaMode ? 0.06 : 0.002)), least), Math.max(64, least));
  Object.assign(view, { left: x - (x - view.left) * view.zoom / zoom, top: y - (y - view.top) * view.zoom / zoom, zoom });
  moved();
}, { passive: false });

const KEYS = {
  b: () => pickTool("brush"), p: () => pickTool("polygon"), e: () => pickTool("eraser"), h: () => pickTool("pan"),
  f: fit, escape: () => pickTool(tool), enter: finishStroke, m: () => { mapHidden = !mapHidden; draw(); },
  u: () => { unsureHidden = !unsureHidden; draw(); }, n: (event) => goToNextPlace(event.shiftKey ? -1 : 1),
  arrowleft: (event) => stepByKey(event, -1), arrowright: (event) => stepByKey(event, 1), g: () => $("gaps").click(),
};
// Step through the periods, unless the key is moving a slider.
function stepByKey(event, step) {
  if (event.target.type !== "range") pickPeriod(period() + step);
}
onkeydown = (event) => {
  const key = event.key.toLowerCase();
  if (event.target === $("name") || event.target.tagName === "SELECT") return;
  if (event.ctrlKey || event.metaKey) {
    if (key === "y" || (key === "z" && event.shiftKey)) change("redo");
    else if (key === "z") openStroke ? pickTool(tool) : change("undo");
    return;
  }
  if (key === " " && cursor) event.preventDefault();
  spaceHeld ||= key === " ";
  if (/^[1-9]$/.test(key)) pickClass(state.classes[key - 1]);
  KEYS[key]?.(event);
};
onkeyup = (event) => { spaceHeld &&= event.key !== " "; };
onresize = () => {
  showCurves();
  moved();
};
onbeforeunload = (event) => { if (outbox.some((item) => !item.sent)) event.preventDefault(); };
// When the tab closes, send all the edits that are still waiting.
onpagehide = () => {
  finishStroke();
  for (const item of outbox) if (!item.sent) call(item.path, {}, item.body);
};

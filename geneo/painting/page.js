"use strict";
const $ = (id) => document.getElementById(id);
const token = new URLSearchParams(location.search).get("token");
const canvas = $("view"), pen = canvas.getContext("2d"), bandMenus = [...document.querySelectorAll(".band")];
const view = { left: 0, top: 0, zoom: 1 }; // the scene position of the canvas's corner, and screen pixels per pixel
const HINTS = {
  brush: "Drag to paint. Wheel zooms; right-drag pans.",
  eraser: "Drag to erase. Wheel zooms; right-drag pans.",
  polygon: "Click the corners. Double-click or Enter closes; Esc cancels.",
  pan: "Drag to move. Wheel zooms.",
};
let state, code, tool, draft = null, cursor = null, grip = null, spaceHeld = false, mapHidden = false, evolving = false;

// Talking to the server

function say(text, isError = false) {
  $("status").textContent = text;
  $("status").className = isError ? "error" : "";
}

async function call(path, query = {}, body = undefined) {
  const json = body && JSON.stringify(body);
  // keepalive lets a request outlive the tab, but only a small one.
  const post = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: json, keepalive: json.length < 30000 };
  const response = await fetch(`${path}?${new URLSearchParams({ token, ...query })}`, post).catch(() => {
    throw new Error("geneo paint is not running. Start it again and open its new address; saved strokes are safe.");
  });
  if (!response.ok) throw new Error((await response.json().catch(() => ({}))).error || `The server answered ${response.status}.`);
  return response;
}

const outbox = []; // changes go one at a time, to keep their order; a stroke stays on screen until it is in the labels
let sending = Promise.resolve();

function change(path, body = {}) {
  const item = { path, body, sent: false };
  outbox.push(item);
  say("Saving\u2026");
  sending = sending.then(async () => {
    item.sent = true;
    try {
      await adopt(await (await call(path, {}, body)).json());
      if (outbox.length === 1) say(`Saved to ${state.labels}`);
    } catch (error) {
      say(`Not saved: ${error.message}`, true);
    }
    outbox.shift();
    draw();
  });
  return sending;
}

// Layers: a picture of the whole scene, and on a large scene a sharper one of the part in view

const layers = {
  scene: { query: () => ({ bands: bandMenus.map((menu) => menu.value), clip: $("clip").value }), opacity: () => 1 },
  map: { query: () => state.model && { model: state.model.number }, opacity: () => (mapHidden ? 0 : $("map-opacity").value) },
  labels: { query: () => ({ version: state.version }), opacity: () => $("labels-opacity").value },
};
const stepOf = ([top, left, bottom, right]) => Math.ceil(Math.max(bottom - top, right - left) / state.side);

function windows() {
  const whole = [0, 0, state.height, state.width], [right, bottom] = toScene(canvas.clientWidth, canvas.clientHeight);
  const snap = (value, round, most) => Math.max(0, Math.min(most, round(value / 128) * 128));
  const part = [
    snap(view.top, Math.floor, state.height), snap(view.left, Math.floor, state.width),
    snap(bottom, Math.ceil, state.height), snap(right, Math.ceil, state.width),
  ];
  return { whole, part: part[2] > part[0] && part[3] > part[1] && stepOf(part) < stepOf(whole) ? part : null };
}

async function load(name, slot, window) {
  const layer = layers[name], query = window && layer.query(), key = JSON.stringify([window, query]);
  if (layer[`${slot}Key`] === key) return;
  layer[`${slot}Key`] = key;
  const image = query && await createImageBitmap(await (await call(`view/${name}`, { window, ...query })).blob());
  if (layer[`${slot}Key`] === key) layer[slot] = image && { image, window };
  draw();
}

function refresh() {
  const loads = Object.keys(layers).flatMap((name) => Object.entries(windows()).map((pair) => load(name, ...pair)));
  return Promise.all(loads).catch((error) => say(error.message, true));
}

let refreshTimer;
function moved() {
  draw();
  clearTimeout(refreshTimer);
  refreshTimer = setTimeout(refresh, 120);
}

// Drawing

const toScene = (x, y) => [view.left + x / view.zoom, view.top + y / view.zoom];
const rectangle = ([top, left, bottom, right]) => [left, top, right - left, bottom - top];

function drawPicture({ image, window }, except) {
  pen.save();
  pen.beginPath();
  pen.rect(...rectangle(window));
  if (except) pen.rect(...rectangle(except.window));
  pen.clip("evenodd");
  pen.drawImage(image, window[1], window[0], image.width * stepOf(window), image.height * stepOf(window));
  pen.restore();
}

function drawStroke(stroke, extra = []) {
  const isPolygon = stroke.tool === "polygon", snap = (value) => (isPolygon ? value : Math.floor(value) + 0.5);
  pen.strokeStyle = pen.fillStyle = state.classes.find((entry) => entry.code === stroke.code)?.colour ?? "#ffffff";
  pen.lineCap = pen.lineJoin = "round";
  pen.lineWidth = isPolygon ? 2 / view.zoom : Math.max(stroke.size, 1 / view.zoom);
  pen.beginPath();
  for (const [x, y] of [stroke.points[0], ...stroke.points, ...extra]) pen.lineTo(snap(x), snap(y));
  pen.globalAlpha = 0.35;
  if (isPolygon) pen.fill("evenodd");
  pen.globalAlpha = stroke.code === null ? 0.5 : 0.9;
  pen.stroke();
}

function draw() {
  if (!state) return;
  const scale = view.zoom * devicePixelRatio;
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  pen.setTransform(scale, 0, 0, scale, -view.left * scale, -view.top * scale);
  for (const layer of Object.values(layers)) {
    pen.globalAlpha = layer.opacity();
    pen.imageSmoothingEnabled = scale * stepOf([0, 0, state.height, state.width]) < 1;
    if (layer.whole) drawPicture(layer.whole, layer.part);
    if (layer.part) drawPicture(layer.part);
  }
  for (const { path, body } of outbox) if (path === "stroke") drawStroke(body);
  if (draft) drawStroke(draft, draft.tool === "polygon" && cursor ? [cursor] : []);
  if (cursor && (tool === "brush" || tool === "eraser")) {
    Object.assign(pen, { globalAlpha: 1, strokeStyle: "#ffffff", lineWidth: 1 / view.zoom });
    pen.beginPath();
    pen.arc(Math.floor(cursor[0]) + 0.5, Math.floor(cursor[1]) + 0.5, $("size").value / 2, 0, 2 * Math.PI);
    pen.stroke();
  }
}

function fit() {
  view.zoom = 0.96 * Math.min(canvas.clientWidth / state.width, canvas.clientHeight / state.height);
  view.left = (state.width - canvas.clientWidth / view.zoom) / 2;
  view.top = (state.height - canvas.clientHeight / view.zoom) / 2;
  moved();
}

// The side panel

function element(tag, text = "") {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function showControls() {
  $("classes").replaceChildren(...state.classes.map((entry) => {
    const button = element("button"), swatch = element("i"), pair = state.classes.every((each) => each.code <= 1);
    const name = (entry.name ?? String(entry.code)) + (pair && state.classes.length === 2 ? ` (${entry.code === 1})` : "");
    swatch.style.background = entry.colour;
    button.append(swatch, element("span", name), element("small", `${entry.pixels.toLocaleString()} px`));
    Object.assign(button, { role: "radio", ariaChecked: entry.code === code, onclick: () => pickClass(entry) });
    return button;
  }));
  for (const button of $("tools").children) button.ariaPressed = button.dataset.tool === tool;
  canvas.className = tool === "pan" ? "pan" : "";
  $("hint").textContent = HINTS[tool];
  $("size-text").value = `${$("size").value} px`;
  $("clip-text").value = `${$("clip").value}%`;
  $("undo").disabled = !state.undo;
  $("evolve").disabled = evolving;
  $("evolve").textContent = evolving ? "Evolving\u2026" : "Evolve";
  $("save").disabled = $("details").hidden = !state.model;
  if (state.model) $("summary").textContent = `${state.model.summary}. Paint where it is wrong, and evolve again.`;
  $("explanation").textContent = state.model?.text ?? "";
}

function pickTool(name) {
  [tool, draft] = [name, null];
  showControls();
  draw();
}

function pickClass(entry) {
  if (!entry) return;
  code = entry.code;
  pickTool(tool === "polygon" ? tool : "brush");
}

function adopt(next) {
  state = next.version < state.version ? { ...state, model: next.model } : next;
  showControls();
  return refresh();
}

async function act(path, waiting, done) {
  say(waiting);
  try {
    await adopt(await (await call(path, {}, {})).json());
    say(done());
  } catch (error) {
    say(error.message, true);
  }
}

$("evolve").onclick = async () => {
  [evolving, mapHidden] = [true, false];
  showControls();
  await sending;
  await act("evolve", "Evolving, and mapping the scene\u2026", () => "The map is ready. M hides and shows it.");
  evolving = false;
  showControls();
};
$("save").onclick = () => act("save", "Saving the model\u2026", () => `Model saved to ${state.model_path}`);
$("undo").onclick = () => change("undo");
$("fit").onclick = fit;
$("tools").onclick = (event) => event.target.dataset.tool && pickTool(event.target.dataset.tool);
$("naming").onsubmit = async (event) => {
  event.preventDefault();
  const count = state.classes.length, name = $("name").value;
  $("name").value = "";
  await change("name", { code: event.submitter === $("rename") ? code : null, name });
  pickClass(state.classes[count]);
  canvas.focus();
};
document.querySelector("aside").oninput = () => {
  showControls();
  moved();
};

// The pointer and the keyboard

function finishStroke() {
  const stroke = draft;
  draft = grip = null;
  if (stroke && (stroke.tool !== "polygon" || stroke.points.length >= 3)) change("stroke", stroke);
  draw();
}

function pointAt(event) {
  const box = canvas.getBoundingClientRect();
  return toScene(event.clientX - box.left, event.clientY - box.top).map((value) => Math.round(value * 100) / 100);
}

canvas.onpointerdown = (event) => {
  canvas.setPointerCapture(event.pointerId);
  cursor = pointAt(event);
  if (event.button !== 0 || tool === "pan" || spaceHeld) {
    grip = cursor;
    return;
  }
  draft ??= { tool: tool === "polygon" ? tool : "brush", code: tool === "eraser" ? null : code, size: +$("size").value, points: [] };
  if (String(draft.points.at(-1)) !== String(cursor)) draft.points.push(cursor);
  draw();
};
canvas.onpointermove = (event) => {
  if (!state) return;
  cursor = pointAt(event);
  $("place").textContent = `column ${Math.floor(cursor[0])}, row ${Math.floor(cursor[1])}`;
  if (grip) {
    view.left += grip[0] - cursor[0];
    view.top += grip[1] - cursor[1];
    return moved();
  }
  if (draft?.tool === "brush" && String(draft.points.at(-1).map(Math.floor)) !== String(cursor.map(Math.floor))) draft.points.push(cursor);
  draw();
};
canvas.onpointerup = canvas.onpointercancel = () => (draft?.tool === "brush" ? finishStroke() : (grip = null));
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
};
onkeydown = (event) => {
  const key = event.key.toLowerCase();
  if (event.target === $("name") || event.target.tagName === "SELECT") return;
  if (event.ctrlKey || event.metaKey) return void (key === "z" && (draft ? pickTool(tool) : change("undo")));
  if (key === " " && cursor) event.preventDefault();
  spaceHeld ||= key === " ";
  if (/^[1-9]$/.test(key)) pickClass(state.classes[key - 1]);
  KEYS[key]?.();
};
onkeyup = (event) => { spaceHeld &&= event.key !== " "; };
onresize = moved;
onbeforeunload = (event) => { if (outbox.some((item) => !item.sent)) event.preventDefault(); };
onpagehide = () => {
  finishStroke();
  for (const item of outbox) if (!item.sent) call(item.path, {}, item.body);
};

call("state").then((response) => response.json()).then(async (first) => {
  [state, tool, code] = [first, "brush", first.classes[0].code];
  $("scene").textContent = `${state.scene}, ${state.width}\u00a0\u00d7\u00a0${state.height}`;
  bandMenus.forEach((menu, i) => menu.append(...state.bands.map((name, band) => new Option(name, band, false, band === state.colours[i]))));
  say("Reading the scene\u2026");
  fit();
  await adopt(first);
  if (!$("status").className) say(`Every stroke is saved to ${state.labels}`);
}).catch((error) => say(error.message, true));

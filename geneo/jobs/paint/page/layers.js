// Loading the layers' pictures. Each layer has a picture of the whole scene and, on a large scene, a sharper one of
// the part in view. A window is [top, left, bottom, right], in scene pixels.

// The layers, from the bottom up. A layer is loaded again when its query changes, and is empty while it has none.
const layers = {
  scene: {
    query: () => ({ bands: shownBands(), clip: $("clip").value, gaps: $("gaps").checked ? "shown" : "filled" }),
    opacity: () => 1,
  },
  map: {
    query: () => state.model && { model: state.model.number, colours: state.classes.map((entry) => entry.colour) },
    opacity: () => (mapHidden ? 0 : $("map-opacity").value),
  },
  doubt: {
    query: () => state.model && { model: state.model.number },
    opacity: () => (unsureHidden ? 0 : $("doubt-opacity").value),
  },
  labels: { query: () => ({ version: state.version }), opacity: () => $("labels-opacity").value },
};
// How many scene pixels, along a side, one pixel of a window's picture stands for.
const stepOf = ([top, left, bottom, right]) => Math.ceil(Math.max(bottom - top, right - left) / state.side);

// The windows to load: the whole scene, and the part in view if its picture would be sharper.
function windows() {
  const whole = [0, 0, state.height, state.width], [right, bottom] = toScene(canvas.clientWidth, canvas.clientHeight);
  const snap = (value, round, most) => Math.max(0, Math.min(most, round(value / 128) * 128));
  const part = [
    snap(view.top, Math.floor, state.height), snap(view.left, Math.floor, state.width),
    snap(bottom, Math.ceil, state.height), snap(right, Math.ceil, state.width),
  ];
  return { whole, part: part[2] > part[0] && part[3] > part[1] && stepOf(part) < stepOf(whole) ? part : null };
}

// Load a layer's "whole" or "part" picture, unless the same one has already been asked for.
async function load(name, slot, window) {
  const layer = layers[name], query = window && layer.query(), key = JSON.stringify([window, query]);
  if (layer[`${slot}Key`] === key) return;
  layer[`${slot}Key`] = key;
  const image = query && await createImageBitmap(await (await call(`view/${name}`, { window, ...query })).blob());
  if (layer[`${slot}Key`] === key) layer[slot] = image && { image, window };
  draw();
}

// Load every picture that is out of date.
function refresh() {
  const loads = Object.keys(layers).flatMap((name) => Object.entries(windows()).map((pair) => load(name, ...pair)));
  return Promise.all(loads).catch((error) => say(error.message, true));
}

let refreshTimer;
// Redraw after the view has changed, and load new pictures once it has been still for a moment.
function moved() {
  draw();
  clearTimeout(refreshTimer);
  refreshTimer = setTimeout(refresh, 120);
}

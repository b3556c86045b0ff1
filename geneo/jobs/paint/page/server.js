// The page's shared state, and its requests to the server. This file comes first in the joined script.

"use strict";
const $ = (id) => document.getElementById(id);
const token = new URLSearchParams(location.search).get("token");
const canvas = $("view"), pen = canvas.getContext("2d"), bandMenus = [...document.querySelectorAll(".band")];
// `left` and `top` are the scene column and row at the canvas's corner. `zoom` is in screen pixels per scene pixel.
const view = { left: 0, top: 0, zoom: 1 };
const HINTS = {
  brush: "Drag to paint. Wheel zooms; right-drag pans.",
  eraser: "Drag to erase. Wheel zooms; right-drag pans.",
  polygon: "Click the corners. Double-click or Enter closes; Esc cancels.",
  pan: "Drag to move. Wheel zooms.",
};
let state; // the latest state from the server
let code; // the code of the picked class
let tool; // "brush", "polygon", "eraser" or "pan"
let openStroke = null; // the stroke that is being drawn
let cursor = null; // the pointer's column and row in the scene
let probed = null; // what the server said of the pixel on which the cursor last rested
let panAnchor = null; // during a pan, the point of the scene that stays under the pointer
let placeNumber = -1; // the index of the least sure place that was visited last, or -1
let spaceHeld = false, mapHidden = false, unsureHidden = false, evolving = false;

// Show a message in the status line.
function say(text, isError = false) {
  $("status").textContent = text;
  $("status").className = isError ? "error" : "";
}

// Send a request, as a POST if it has a body. A failure throws an Error with a message for the user.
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

// The edits that the server has not confirmed yet. A stroke is drawn from here until it is in the labels layer.
const outbox = [];
let sending = Promise.resolve();

// Queue an edit for the server. Edits are sent one at a time, to keep their order.
function change(path, body = {}) {
  const item = { path, body, sent: false };
  outbox.push(item);
  say("Saving\u2026");
  sending = sending.then(async () => {
    item.sent = true;
    try {
      await acceptState(await (await call(path, {}, body)).json());
      if (outbox.length === 1) say(`Saved to ${state.labels}`);
    } catch (error) {
      say(`Not saved: ${error.message}`, true);
    }
    outbox.shift();
    draw();
  });
  return sending;
}

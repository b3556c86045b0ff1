// The side panel: showing the state in its controls, and handling its buttons.

function element(tag, text = "") {
  return Object.assign(document.createElement(tag), { textContent: text });
}

const pickedClass = () => state.classes.find((entry) => entry.code === code);

// A row of the model's table, whose first row is the header. A rule wraps between its pieces.
function ruleRow({ cells, pieces }, index) {
  const row = element("tr"), tag = index ? "td" : "th", rule = element(tag);
  rule.append(...pieces.map((piece) => element("span", piece)));
  row.append(...cells.map((cell) => element(tag, cell)), rule);
  return row;
}

// Bring every control up to date with the state.
function showControls() {
  code = (pickedClass() ?? state.classes[0]).code; // the picked class may have been deleted
  // Set the colour input only if the class or its colour changed. Otherwise it would lose a colour being chosen.
  const shown = `${code} ${pickedClass().colour}`;
  if ($("colour").dataset.shown !== shown) [$("colour").dataset.shown, $("colour").value] = [shown, pickedClass().colour];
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
  $("redo").disabled = !state.redo;
  $("delete").disabled = state.classes.length < 2;
  $("evolve").disabled = evolving;
  $("evolve").textContent = evolving ? "Evolving\u2026" : "Evolve";
  $("save").disabled = $("save-map").disabled = $("next").disabled = $("details").hidden = !state.model;
  if (state.model) $("summary").textContent = `${state.model.summary}. Cyan shows where the model is least sure: paint there, and evolve again.`;
  $("rules").replaceChildren(...(state.model?.table ?? []).map(ruleRow));
  $("explanation").textContent = state.model?.text ?? "";
}

function pickTool(name) {
  [tool, openStroke] = [name, null];
  showControls();
  draw();
}

function pickClass(entry) {
  if (!entry) return;
  code = entry.code;
  pickTool(tool === "polygon" ? tool : "brush");
}

// Take on a state from the server, and update the controls and the layers.
function acceptState(next) {
  // Responses can arrive out of order, so keep the labels and the model that are newer.
  const progress = (model) => (model ? 2 * model.number + model.scored : 0);
  const model = progress(next.model) < progress(state.model) ? state.model : next.model;
  if (model?.number !== state.model?.number) placeNumber = -1;
  state = { ...(next.version < state.version ? state : next), model };
  showControls();
  return refresh();
}

// Ask the server for an action. The status line shows `waiting` meanwhile, and then the text that `done` returns.
async function act(path, waiting, done) {
  say(waiting);
  try {
    await acceptState(await (await call(path, {}, {})).json());
    say(done());
  } catch (error) {
    say(error.message, true);
  }
}

$("evolve").onclick = async () => {
  [evolving, mapHidden] = [true, false];
  showControls();
  await sending;
  await act("evolve", "Evolving, and mapping the scene\u2026", () => "The map is ready. Press N to go to where the model is least sure.");
  evolving = false;
  showControls();
  if (state.model && !state.model.scored) call("score", {}, {}).then((response) => response.json()).then(acceptState, () => {});
};
$("save").onclick = () => act("save", "Saving the model\u2026", () => `Model saved to ${state.model_path}`);
$("save-map").onclick = () => act("save-map", "Saving the map\u2026", () => `Map saved to ${state.map_path}`);
$("next").onclick = () => goToNextPlace();
$("colour").onchange = () => change("colour", { code, colour: $("colour").value });
$("delete").onclick = () => change("delete", { code });
$("redo").onclick = () => change("redo");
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

// The strip below the scene of a series: stepping through the periods, and plotting the pixel under the cursor.

const PLOT = { left: 46, right: 10, top: 20, bottom: 20 }; // the margins around a plot's axes, in screen pixels
const LETTER_WIDTH = 7; // the screen pixels that a letter of a period's name needs along the axis
const period = () => Number($("period").value);

// The scene's band for an entry of the band menus. In a series these list the layers, and then the undated bands.
function bandOf(entry) {
  if (!state.series) return entry;
  const { layers, periods } = state.series;
  return entry + layers * (entry < layers ? period() : periods.length - 1);
}
const shownBands = () => bandMenus.map((menu) => bandOf(Number(menu.value)));

function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return Object.assign(made, { textContent: text });
}

// Draw one curve into an empty plot, with a dot on each period that was seen and a ring on each that was filled in.
function drawCurve(plot, { name, values, filled, axis }) {
  const { width, height } = plot.getBoundingClientRect(), names = state.series.periods;
  const known = [...axis, ...values.filter((value) => value !== null)];
  const low = Math.min(...known), high = Math.max(...known);
  const floor = height - PLOT.bottom, step = (width - PLOT.left - PLOT.right) / names.length;
  const x = (index) => PLOT.left + (index + 0.5) * step;
  const y = (value) => floor - (floor - PLOT.top) * (value - low) / (high - low || 1);

  plot.append(shape("rect", { class: "now", x: x(period() - 0.5), y: PLOT.top, width: Math.max(step, 2), height: floor - PLOT.top }));
  plot.append(shape("text", { class: "title", x: PLOT.left, y: 12 }, name));
  for (const value of known.length ? [low, high] : []) {
    plot.append(shape("path", { class: "grid", d: `M${PLOT.left} ${y(value)}H${width - PLOT.right}` }));
    plot.append(shape("text", { x: PLOT.left - 4, y: y(value) + 4, "text-anchor": "end" }, Number(value.toPrecision(2))));
  }
  const room = LETTER_WIDTH * Math.max(...names.map((each) => each.length)), stride = Math.ceil((room + 6) / Math.max(step, 0.01));
  for (let index = 0; index < names.length && x(index) + room < width; index += stride) {
    plot.append(shape("path", { class: "grid", d: `M${x(index)} ${floor}v16` }));
    plot.append(shape("text", { x: x(index) + 3, y: floor + 15 }, names[index]));
  }

  const valid = [...values.keys()].filter((index) => values[index] !== null);
  const radius = Math.max(1.5, Math.min(3, step / 2));
  plot.append(shape("polyline", { points: valid.map((index) => [x(index), y(values[index])]).join(" ") }));
  for (const index of valid) {
    plot.append(shape("circle", { class: filled[index] ? "filled" : "seen", cx: x(index), cy: y(values[index]), r: radius }));
  }
  plot.onclick = (event) => pickPeriod(Math.floor((event.clientX - plot.getBoundingClientRect().left - PLOT.left) / step));
}

// Plot the curves of the pixel on which the cursor last rested.
function showCurves() {
  if (!probed?.curves?.length) return;
  const plots = probed.curves.map(({ name }) => shape("svg", { role: "img", "aria-label": `${name} through the periods` }));
  $("plots").replaceChildren(...plots);
  plots.forEach((plot, index) => drawCurve(plot, probed.curves[index]));
}

// Show the period that the slider is at: its name, its picture and its place in the plots.
function showPeriod() {
  const { periods, clear } = state.series;
  $("period-name").value = $("period").ariaValueText = periods[period()];
  $("period-note").textContent = `${period() + 1} of ${periods.length}` + (clear ? `, ${Math.round(100 * clear[period()])}% seen` : "");
  $("earlier").disabled = period() === 0;
  $("later").disabled = period() === periods.length - 1;
  if ($("pixel").textContent) showPixel();
  showCurves();
  moved();
}

function pickPeriod(number) {
  if (!state.series) return;
  $("period").value = number; // the slider keeps it within the calendar
  showPeriod();
}

function startPeriods() {
  if (!state.series) return;
  $("series").hidden = false;
  $("calendar").textContent = state.series.calendar;
  $("period").max = state.series.periods.length - 1;
  pickPeriod(state.series.first_shown);
}

$("period").oninput = showPeriod;
$("earlier").onclick = () => pickPeriod(period() - 1);
$("later").onclick = () => pickPeriod(period() + 1);
$("gaps").onchange = moved;

// Starting the page: fetch the first state, fill the band menus and show the whole scene.

call("state").then((response) => response.json()).then(async (first) => {
  [state, tool, code] = [first, "brush", first.classes[0].code];
  $("scene").textContent = `${state.scene}, ${state.width}\u00a0\u00d7\u00a0${state.height}`;
  bandMenus.forEach((menu, i) => menu.append(...state.bands.map((name, band) => new Option(name, band, false, band === state.colours[i]))));
  startPeriods();
  say("Reading the scene\u2026");
  fit();
  await acceptState(first);
  if (!$("status").className) say(`Every stroke is saved to ${state.labels}`);
}).catch((error) => say(error.message, true));

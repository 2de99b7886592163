// Join the workbench's parts, and start it.

const openTable = tabsOf(byId("table-tabs"), () => {
  showTable();
  paint();
});
const openStep = tabsOf(byId("step-tabs"), (name) => {
  chosenColouring = null;
  document.querySelector("#steps .panels").scrollTop = 0;
  const comparesNow = byId("table-tabs").dataset.open === "comparison";
  if (name === "variants" && comparedVariants) openTable("comparison");
  else if (comparesNow) openTable("pipes");
  else paint();
});

/** Show the state that the server has answered with. */
function showState() {
  byId("title").textContent = state.text && state.file;
  document.title = `${state.text && `${state.file}: `}hpsots workbench`;
  for (const action of ["undo", "redo"]) Object.assign(byId(action), { disabled: !state[action], title: state[action] });
  refresh();
  showSettings();
  showRuns();
  showSelection();
}

/** Undo or redo, and say what that has changed. */
async function step(action) {
  if (!(await act(action))) return;
  const words = state[action === "undo" ? "redo" : "undo"];
  byId("saved").textContent = words && `${action === "undo" ? "Undone" : "Redone"}: ${words}`;
}

function onKey(event) {
  const isTyping = event.target.matches("textarea, input:not([type=checkbox], [type=radio])");
  const key = event.key.toLowerCase();
  if (key === "escape" && !isTyping && selected.length) select([]);
  if (isTyping || !(event.ctrlKey || event.metaKey) || !["z", "y"].includes(key)) return;
  event.preventDefault();
  step(key === "y" || event.shiftKey ? "redo" : "undo");
}

TableView.rowsPerPage = 50; // few show at once, and all are made anew at each change
listenToSettings();
listenToSelecting();
listenToDesign();
listenToRuns();
for (const action of ["undo", "redo"]) byId(action).addEventListener("click", () => step(action));
for (const button of document.querySelectorAll("[data-step]")) {
  button.addEventListener("click", () => {
    openStep(button.dataset.step);
    tabOf(button.dataset.step).focus();
  });
}
addEventListener("keydown", onKey);
addEventListener("focus", () => waiting || reload()); // an editor, or another tab, may have changed something
addEventListener("beforeunload", (event) => {
  document.activeElement?.blur(); // which saves what is being typed
  if (waiting) event.preventDefault();
});
openTable("pipes");
openStep("files");
reload().then(() => {
  if (!state) return;
  byId("time-limit").value = state.run?.time_limit ?? byId("time-limit").value;
  showCommand();
  if (state.variants.length || state.run) openStep(isRunning() || !state.variants.length ? "run" : "variants");
});

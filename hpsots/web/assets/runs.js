// Start runs, follow their progress, and list the variants that they make.

const POLL_MS = 500;
const MS_BETWEEN_BESTS = 3000; // each takes time from the search
const DOING = { design: "Designing", check: "Checking", front: "Searching for the trade-off", choose: "Taking a design from the trade-off" };
let isFollowing = false;
let dismissedRun = null;

function isRunning() {
  return Boolean(state.run) && state.run.stage !== "ended";
}

async function run(kind, staysNear = false) {
  const given = { kind, name: byId("variant-name").value.trim(), time_limit: byId("time-limit").value, stays_near: staysNear, max_cost: byId("front-budget").value };
  if (!(await act("run", given))) return;
  byId("variant-name").value = "";
  chosenColouring = null;
  byId("stop")?.focus();
}

/** Turn a search for a design that meets every limit into one for the best plan. */
async function planInstead() {
  if (isRunning()) await act("stop");
  while (isRunning()) await new Promise((done) => setTimeout(done, POLL_MS));
  if (await topBinding("best_effort").set("true")) run("design");
}

async function follow() {
  if (isFollowing) return;
  isFollowing = true;
  let [shownCost, shownAt] = [null, -Infinity];
  try {
    while (isRunning()) {
      await new Promise((done) => setTimeout(done, POLL_MS));
      const progress = await ask("views/progress");
      if (progress.stage === "ended") {
        if (!(await reload())) break;
        if (!document.activeElement || document.activeElement === document.body) byId("showing").focus();
        continue;
      }
      state.run = progress;
      showProgress();
      if (progress.cost != null && progress.cost !== shownCost && performance.now() > shownAt + MS_BETWEEN_BESTS) {
        [shownCost, shownAt] = [progress.cost, performance.now()];
        refresh();
      }
    }
  } catch (error) {
    say(error.message);
  } finally {
    isFollowing = false;
  }
}

function showProgress() {
  const { id, kind, name, fault, cost, deficiencies, variant } = state.run ?? {};
  const isDisproved = cost != null && deficiencies == null && !fault; // limits only look out of reach until a design meets them
  const [outOfReach, mayPlan] = isDisproved ? [[], false] : [state.run?.out_of_reach ?? [], state.run?.may_plan];
  const plan = () => (mayPlan && !state.values.has("best_effort") ? element("button", { id: "plan", class: isRunning() ? null : "primary", click: planInstead }, "Find the plan that mends the most") : "");
  redraw(byId("progress"), [id, isRunning(), fault, outOfReach, mayPlan, dismissedRun, state.values.has("best_effort")], () => {
    if (isRunning()) {
      const stop = ["design", "front"].includes(kind) ? element("button", { id: "stop", click: () => act("stop") }, "Stop and keep the best") : "";
      const warning = element("details", { class: "warnings" }, element("summary", {}, "Some limits look out of reach of any design"), ...outOfReach.map((text) => element("p", {}, text)));
      return [
        element("h2", {}, kind === "front" ? DOING.front : `${DOING[kind]}: ${name}`),
        element("progress", { "aria-label": "Progress" }), element("p", { id: "news" }),
        outOfReach.length ? warning : "", element("div", { class: "actions" }, stop, plan()),
      ];
    }
    if (!id || id === dismissedRun) return [];
    const close = element("button", { class: "link", click: () => ((dismissedRun = id), showProgress()) }, "Dismiss");
    const made = state.variants.find(({ key }) => key === variant);
    if (fault) {
      const [first, ...others] = fault.split("\n");
      const rest = others.length ? element("details", {}, element("summary", {}, "Why"), ...others.map((line) => element("p", {}, line))) : "";
      return [element("div", { class: "faults", role: "alert" }, element("p", {}, first.replace(/:$/, ".")), rest), element("div", { class: "actions" }, plan(), close)];
    }
    if (kind === "front") return [element("div", { class: "actions", role: "status" }, link(state.front, "Open the trade-off", "button primary"), close)];
    return made?.is_check ? [element("p", { role: "status" }, `${made.label}: ${made.verdict}`), element("div", { class: "actions" }, reportLink(made), close)] : [];
  });
  if (isRunning()) showNews(state.run);
}

/** Update the bar and the line under it in place, since redrawing would take the buttons from under the pointer. */
function showNews({ stage, seconds, cost, deficiencies, seconds_expected: expected, is_stopping: isStopping }) {
  const bar = document.querySelector("#progress progress");
  if (stage === "searching") bar.value = Math.min(seconds / expected, 1);
  else bar.removeAttribute("value");
  const left = deficiencies == null ? "" : `, leaving ${countedDeficiencies(deficiencies)}`;
  const best = cost == null ? "No design meets the limits yet." : `Best so far: ${money(cost, state.currency)}${left}.`;
  byId("news").textContent = stage === "starting" ? "Preparing. On a new computer the first time takes a minute or two."
    : stage === "confirming" || isStopping ? "EPANET is confirming it, and the report is being written." : `${fixed(seconds)} s. ${best}`;
  if (byId("stop")) byId("stop").disabled = isStopping || stage === "confirming";
}

function link(file, text, kind = null) {
  return element("a", { href: addressOf(file), target: "_blank", rel: "noopener", class: kind }, text);
}

function reportLink({ report }) {
  return link(report, "Open the report", "button primary");
}

function showRuns() {
  const { faults, understanding, variants, front } = state;
  redraw(byId("faults"), faults, () => faults.map(([[key], text]) =>
    element("li", {}, text, " ", element("button", { class: "link", click: () => goToFault(key) }, "Go there"))));
  const stated = faults.length ? [] : understanding.filter(([term]) => term !== "Note"); // or it would be of a stand-in
  redraw(byId("understanding"), stated, () => termsOf(stated));
  byId("understanding").parentElement.hidden = !stated.length;
  const isPlan = ["max_cost", "stages"].some((key) => state.values.has(key)) || switchWord(state.values.get("best_effort")) === "true";
  byId("design").textContent = isPlan ? "Find the best plan" : "Find the cheapest design";
  for (const button of document.querySelectorAll("[data-run]")) {
    button.disabled = isRunning() || faults.some(([[key], , isRequest]) => button.dataset.run !== "check" || key !== "catalog" || !isRequest);
  }
  byId("front").hidden = byId("choosing").hidden = !front;
  if (front) byId("front").href = addressOf(front);
  showCommand();
  redraw(byId("variants"), [variants, state.shown, isRunning()], () => variants.length ? [
    element("p", {}, link(`${state.results}/report.html`, "The latest report"), " has all variants side by side."),
    ...variants.map(variantCard).reverse(),
  ] : [element("p", { class: "quiet" }, "Each run becomes a variant here, with its report and its files.")]);
  showProgress();
  if (isRunning()) follow();
}

function showCommand() {
  const seconds = Number(byId("time-limit").value);
  const command = state.command + (seconds > 0 ? ` --time-limit ${seconds}` : "");
  byId("command").replaceChildren("The same in a terminal, in this folder: ", element("code", {}, command));
}

function goToFault(key) {
  openStep(stepOf(key));
  const panel = byId(stepOf(key));
  (panel.querySelector('[aria-invalid="true"]') ?? panel.querySelector(".request:not(:empty)")?.parentElement.querySelector("input, select"))?.focus();
}

function variantCard(variant, at) {
  const { key, name, label, headline, verdict, files } = variant;
  const rename = (event) => act("rename", { key, name: event.target.value.trim() });
  const action = (text, name, isOffered) => (isOffered && !isRunning() ? element("button", { id: `${name}-${at}`, click: () => act(name, { key }) }, text) : "");
  // Each variant's files have the model's name, and must not pass for one another, or for the model.
  const named = (file) => file.split("/").at(-1).replace(/(?=\.\w+$)/, `-variant-${variant.number}`);
  const downloads = Object.entries(files).map(([purpose, file]) =>
    element("a", { href: addressOf(file), download: named(file) }, purpose.replace("CSV", "metric CSV")));
  downloads.push(element("a", { href: `reports/${encodeURIComponent(key)}`, download: named("report.html") }, "Report"));
  return element("article", { "aria-label": label, "aria-current": key === state.shown },
    element("label", { class: "row" }, `${variant.number}.`,
      element("input", { id: `name-${at}`, value: name, placeholder: label.replace(/^\d+\. /, ""), maxlength: 80, "aria-label": `The name of variant ${label}`, change: rename })),
    element("p", {}, variant.cost || !variant.is_check ? element("strong", {}, `${headline} `) : "", element("span", { class: variant.holds ? null : "broken" }, verdict)),
    element("div", { class: "actions" }, link(variant.report, "Open the report", "button"),
      action("Show", "show", variant.has_design && key !== state.shown), action("Go back to its settings", "restore", variant.has_other_settings)),
    element("p", { class: "files" }, "Download:", ...downloads));
}

function listenToRuns() {
  byId("time-limit").addEventListener("input", showCommand);
  for (const button of document.querySelectorAll("[data-run]")) button.addEventListener("click", () => run(button.dataset.run));
}

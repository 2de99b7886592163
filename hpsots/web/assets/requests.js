// Talk to the server, which holds all the work. The page keeps only what is selected and where the user is looking.

const GONE = "The workbench has ended. Your work is saved: start it again, and use the page that it opens.";
let state = null; // as web/views.py gives it, with Maps for the problem's mappings
let queue = Promise.resolve();
let waiting = 0; // requests in that queue

/** Return the server's answer. Throw an Error with words for the user if there is none. */
async function ask(address, options = {}) {
  const response = await fetch(address, options).catch(() => null);
  if (!response || response.status === 403) throw new Error(GONE);
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

function say(message) {
  byId("message").replaceChildren(...(message ? [message, " ", element("button", { class: "link", click: () => say("") }, "Dismiss")] : []));
}

/** Make a request that answers with the state, after all earlier ones. Return whether it has succeeded. */
function inTurn(request) {
  waiting++;
  byId("saved").textContent = "Working…";
  queue = queue.then(async () => {
    let hasSucceeded = true;
    try {
      await take(request());
    } catch (error) {
      say(error.message);
      hasSucceeded = false;
      await take(ask("views/state")).catch(() => {}); // some of it may have been done
    }
    if (--waiting === 0) { // an earlier state would undo, for a moment, what has been typed since
      byId("saved").textContent = hasSucceeded && state.text ? "Saved" : "";
      if (state) showState();
    }
    return hasSucceeded;
  });
  const outcome = queue;
  queue = queue.catch(reportError); // a fault in drawing must not end the queue
  return outcome;
}

async function take(answered) {
  const answer = await answered;
  state = { ...answer, values: withMaps(answer.values) };
}

function post(action, given) {
  return ask(`actions/${action}`, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(given) });
}

/** Do one of the actions of web/routes.py. `given` may be a function, to be called once earlier actions are done. */
function act(action, given = {}) {
  say("");
  return inTurn(() => post(action, typeof given === "function" ? given() : given));
}

function reload() {
  return inTurn(() => ask("views/state"));
}

function withMaps(value) {
  if (Array.isArray(value)) return value.map(withMaps);
  return value.pairs ? new Map(value.pairs.map(([name, own]) => [name, withMaps(own)])) : value;
}

/** Copy a file into the folder. Return its name there as `file`, and as the problem file would give it as `named`. */
function upload(file) {
  const most = state.most_mb[file.name.slice(file.name.lastIndexOf(".")).toLowerCase()];
  if (file.size > most * 1e6) throw new Error(`${file.name} is larger than the limit of ${most} MB.`);
  return ask(`upload?name=${encodeURIComponent(file.name)}`, { method: "POST", body: most ? file : "" });
}

/** Copy a model, a price list or a problem file, or one of each, and put them to use. */
function openFiles(files) {
  say("");
  return inTurn(async () => {
    const names = [];
    for (const file of files) names.push([file.name, (await upload(file)).file]);
    return post("open-files", { opened: Object.fromEntries(names) });
  });
}

function chooseFiles(isMultiple, onChosen) {
  const input = element("input", { type: "file", hidden: "", multiple: isMultiple ? "" : null });
  input.addEventListener("change", () => onChosen([...input.files]));
  document.querySelector("body > input")?.remove();
  document.body.append(input);
  input.click();
}

function addressOf(file) {
  return `files/${file.split("/").map(encodeURIComponent).join("/")}`;
}

const drawnFrom = new WeakMap();

/** Fill a container anew, unless what it shows is unchanged. The focus returns to the control with the same ID. */
function redraw(container, shows, make) {
  const signature = JSON.stringify(shows);
  if (drawnFrom.get(container) === signature) return;
  drawnFrom.set(container, signature);
  const focused = container.contains(document.activeElement) && document.activeElement.id;
  container.replaceChildren(...make());
  if (focused) byId(focused)?.focus({ preventScroll: true });
}

/** Make the buttons of a list act as tabs. Return a function that opens the panel with an ID. */
function tabsOf(list, onOpen) {
  const tabs = [...list.children];
  const open = (id) => {
    for (const tab of tabs) {
      const isOpen = tab.getAttribute("aria-controls") === id;
      tab.setAttribute("aria-selected", isOpen);
      tab.tabIndex = isOpen ? 0 : -1;
      byId(tab.getAttribute("aria-controls")).hidden = !isOpen;
    }
    list.dataset.open = id;
    onOpen(id);
  };
  list.addEventListener("click", (event) => tabs.includes(event.target) && open(event.target.getAttribute("aria-controls")));
  list.addEventListener("keydown", (event) => {
    const offered = tabs.filter((tab) => !tab.hidden);
    const next = offered.at((offered.indexOf(event.target) + { ArrowLeft: -1, ArrowRight: 1 }[event.key]) % offered.length);
    if (!["ArrowLeft", "ArrowRight"].includes(event.key)) return;
    next.focus();
    next.click();
  });
  return open;
}

function tabOf(id) {
  return document.querySelector(`[aria-controls="${id}"]`);
}

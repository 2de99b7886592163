// Find an item by its ID, and list what the tables say of it.

const MOST_SUGGESTIONS = 30;

/** Return a list of terms for each row that these tables have for a place. All but the first have their table's title. */
function factsOf(scene, place, tables) {
  const parts = [];
  for (const table of tables) {
    for (const row of table.places.keys()) {
      if (table.places[row] !== place) continue;
      const terms = table.columns.slice(1).filter((column) => scene.valuesOf(column)[row] !== null).flatMap((column) => [
        element("dt", {}, column.title),
        element("dd", {}, withUnit(column, scene.valuesOf(column)[row])),
      ]);
      parts.push(parts.length ? element("h4", {}, table.title) : "", element("dl", {}, ...terms));
    }
  }
  return parts;
}

/** Return the matching places: exact IDs, then IDs in another case, then IDs that start with the text or contain it. */
function matches({ ids }, typed) {
  const wanted = typed.trim().toLowerCase();
  const lower = ids.map((id) => id.toLowerCase());
  const tests = [
    (place) => ids[place] === typed.trim(),
    (place) => lower[place] === wanted,
    (place) => lower[place].startsWith(wanted),
    (place) => lower[place].includes(wanted),
  ];
  return wanted ? tests.map((test) => [...ids.keys()].filter(test)) : [];
}

/** Make a form find IDs in the scene that `sceneOf` returns. `onFind` gets a place, and any others with the same ID. */
function findWith(form, sceneOf, onFind) {
  const box = form.querySelector("input");
  box.addEventListener("input", () => {
    const scene = sceneOf();
    box.setCustomValidity("");
    const names = [...new Set(matches(scene, box.value).flat().map((place) => scene.ids[place]))].slice(0, MOST_SUGGESTIONS);
    form.querySelector("datalist").replaceChildren(...names.map((name) => element("option", { value: name })));
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const scene = sceneOf();
    const found = matches(scene, box.value).find((places) => places.length);
    if (!found) {
      box.setCustomValidity("No pipe or node has such an ID.");
      box.reportValidity();
      return;
    }
    const next = found[(found.indexOf(scene.place) + 1) % found.length]; // a pipe and a node may share an ID
    onFind(next, found.filter((place) => place !== next && scene.ids[place] === scene.ids[next]));
  });
}

// Sends what was typed to Python, and shows what comes back. It computes no figure itself.
"use strict";

const form = document.querySelector("form");
const cells = [...form.querySelectorAll(".entry input[inputmode]")];
const byId = (id) => document.getElementById(id);
const UNREACHABLE = "No answer. Is `fareplan explore` still running?";
let isAsking = false, askAgain = false, showsAFault = false;
let search = null; // the promise of this tab's search, while it runs

// Only what differs from the proposed table, so that the address stays short.
function query() {
  const entries = [...new FormData(form)].filter(
    ([name, value]) => value !== form.elements[name].dataset?.proposed,
  );
  return "?" + new URLSearchParams(entries);
}

async function ask(address, method = "GET") {
  const response = await fetch(address, { method }).catch(() => null);
  if (!response?.ok) throw new Error(response ? await response.text() : UNREACHABLE);
  return response.json();
}

function say(text, isAFault = false) {
  byId("status").textContent = text;
  showsAFault = isAFault;
}

function show(answer) {
  for (const field of form.querySelectorAll("[aria-describedby]")) {
    const unreadable = answer.unreadable[field.name], broken = answer.broken[field.name];
    const message = byId("about-" + field.name);
    message.textContent = unreadable ?? broken ?? "";
    message.classList.toggle("unreadable", Boolean(unreadable));
    field.setAttribute("aria-invalid", Boolean(unreadable));
    field.classList.toggle("broken", Boolean(broken));
  }
  // These parts are HTML that the server's templates have escaped.
  for (const [id, html] of Object.entries(answer.parts)) byId(id).innerHTML = html;
  form.classList.toggle("stale", Boolean(answer.message));
  if (answer.message || showsAFault) say(answer.message ?? "", Boolean(answer.message));
}

// One request at a time; edits made meanwhile are answered by the next.
async function update() {
  for (const cell of cells) cell.classList.toggle("edited", cell.value !== cell.dataset.proposed);
  for (const slider of form.querySelectorAll("[type=range]"))
    slider.nextElementSibling.value = Number(slider.value).toFixed(2).replace("-", "−");
  for (const link of form.querySelectorAll("[data-download]")) link.search = query();
  byId("about-feed").hidden = true;
  history.replaceState(null, "", query());
  askAgain = true;
  if (isAsking) return;
  isAsking = true;
  form.setAttribute("aria-busy", true);
  while (askAgain) {
    askAgain = false;
    try {
      const answer = await ask("answer" + query());
      if (!askAgain) show(answer);
    } catch (error) {
      form.classList.add("stale");
      say(error.message, true);
    }
  }
  isAsking = false;
  form.setAttribute("aria-busy", false);
}

function setSearching(isSearching) {
  const hadFocus = [byId("optimise"), byId("stop")].includes(document.activeElement);
  for (const control of form.querySelectorAll(".entry input, [type=range], [data-fill], #optimise"))
    control.inert = isSearching;
  byId("optimise").disabled = isSearching;
  byId("stop").hidden = byId("progress").hidden = !isSearching;
  if (hadFocus) byId(isSearching ? "stop" : "optimise").focus();
}

async function optimise() {
  setSearching(true);
  try {
    search = ask("search" + query(), "POST");
    let state = await search;
    while (state.running) {
      say(state.message);
      await new Promise((resolve) => setTimeout(resolve, 150));
      state = await ask("search/" + state.id);
    }
    for (const [name, text] of Object.entries(state.cells ?? {})) form.elements[name].value = text;
    say(state.message);
    await update();
  } catch (error) {
    say(error.message, true);
  }
  search = null;
  setSearching(false);
}

// With keepalive, the request outlives a tab that is being closed.
function stop() {
  const options = { method: "DELETE", keepalive: true };
  search?.then((state) => fetch("search/" + state.id, options)).catch(() => {});
}

async function tellAboutFeed() {
  if (form.matches(".stale")) return;
  const asked = query();
  const notes = await ask("about-feed" + asked).catch((error) => [error.message]);
  byId("about-feed").textContent = notes.join(" ");
  byId("about-feed").hidden = !notes.length || asked !== query();
}

form.addEventListener("input", update);
form.addEventListener("submit", (event) => event.preventDefault());
byId("optimise").addEventListener("click", optimise);
byId("stop").addEventListener("click", stop);
addEventListener("pagehide", stop);
byId("feed").addEventListener("click", tellAboutFeed);
for (const button of form.querySelectorAll("[data-fill]"))
  button.addEventListener("click", () => {
    const isLocked = (cell) => cell.nextElementSibling.checked;
    for (const cell of cells) if (!isLocked(cell)) cell.value = cell.dataset[button.dataset.fill];
    update();
  });
for (const link of form.querySelectorAll("[data-download]"))
  link.addEventListener("click", (event) => form.matches(".stale") && event.preventDefault());
update();

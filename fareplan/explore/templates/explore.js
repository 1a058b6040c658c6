// Sends what was typed to Python, and shows what comes back. It computes no figure itself.
"use strict";

const form = document.querySelector("form");
const byId = (id) => document.getElementById(id);
const all = (selector) => form.querySelectorAll(selector);
const UNREACHABLE = "No answer. Is `fareplan explore` still running?";
const MOST_STEPS = 200;
let isAsking = false, askAgain = false, isLeaving = false;
let search = null; // the promise of this tab's search, while it runs
let pending = Promise.resolve(); // buttons take effect in the order in which they were pressed
let lastField = null; // what is typed into one field is one step to undo

// Each step is an address. They are kept for this tab, so that a reload loses none.
const kept = JSON.parse(sessionStorage.getItem(form.dataset.run)) ?? { steps: [], at: -1 };
const keep = () => sessionStorage.setItem(form.dataset.run, JSON.stringify(kept));

// Only what differs from the table that the page started from, so that the address stays short.
function query() {
  const entries = [...new FormData(form)].filter(
    ([name, value]) => value !== form.elements[name].dataset?.default,
  );
  return "?" + new URLSearchParams(entries);
}

function remember(field = null) {
  if (query() !== kept.steps[kept.at]) {
    const goesOn = field && field === lastField;
    kept.steps = [...kept.steps.slice(0, kept.at + !goesOn), query()].slice(-MOST_STEPS);
    kept.at = kept.steps.length - 1;
    lastField = field;
  }
  keep();
  byId("undo").ariaDisabled = kept.at === 0;
  byId("redo").ariaDisabled = kept.at === kept.steps.length - 1;
}

async function ask(address, method = "GET") {
  const response = await fetch(address, { method }).catch(() => null);
  if (!response?.ok) throw new Error(response ? await response.text() : UNREACHABLE);
  return response.json();
}

function say(text, isAFault = false) {
  byId("status").textContent = text;
  byId("status").classList.toggle("fault", isAFault);
}

function showNames(plans) {
  for (const part of all("[data-plan]")) {
    const { name, is_new } = plans[part.dataset.plan];
    if (part.matches("th")) part.textContent = name;
    if (part.matches("td")) part.dataset.label = name;
    for (const like of part.querySelectorAll(".like")) like.hidden = !is_new;
    for (const control of part.querySelectorAll("[data-says]"))
      control.ariaLabel = control.dataset.says.replace("%", () => name);
  }
}

function show(answer) {
  for (const field of all("[aria-describedby]")) {
    const unreadable = answer.unreadable[field.name], broken = answer.broken[field.name];
    const message = byId("about-" + field.name);
    message.textContent = unreadable ?? broken ?? "";
    message.classList.toggle("unreadable", Boolean(unreadable));
    field.setAttribute("aria-invalid", Boolean(unreadable));
    field.classList.toggle("broken", Boolean(broken));
  }
  showNames(answer.plans);
  // These parts are HTML that the server's templates have escaped.
  for (const [id, html] of Object.entries(answer.parts)) byId(id).innerHTML = html;
  form.classList.toggle("stale", Boolean(answer.message));
  if (answer.message || byId("status").matches(".fault")) say(answer.message ?? "", Boolean(answer.message));
}

// One request at a time; edits made meanwhile are answered by the next.
async function update(field = null) {
  for (const cell of all("#editor input[data-default]"))
    cell.classList.toggle("edited", cell.value !== cell.dataset.default);
  for (const slider of all("[type=range]"))
    slider.nextElementSibling.value = Number(slider.value).toFixed(2).replace("-", "−");
  for (const link of all("[data-download]")) link.search = query();
  const isEdited = all(".edited, [name=copy], [name=drop], [name=part]").length > 0;
  for (const button of all("[data-action=show]"))
    button.ariaCurrent = !isEdited && button.dataset.on === (form.elements.base?.value ?? "proposed");
  byId("about-feed").hidden = true;
  history.replaceState(null, "", query());
  remember(field);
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

// Python makes the form again for an address. The keyboard stays where it was, unless it is sent on.
async function rebuild(address) {
  const made = await ask("editor" + address);
  const focused = document.activeElement, unfolded = byId("unfold")?.checked;
  for (const id of ["editor", "beliefs"]) byId(id).innerHTML = made[id];
  if (unfolded && byId("unfold")) byId("unfold").checked = true;
  const own = focused.name === "lock" ? focused.value : focused.name;
  const field = form.elements[made.focus || (focused.isConnected ? "" : own)];
  field?.focus?.();
  if (made.focus) field?.select();
  if (document.activeElement === document.body && !focused.isConnected) byId("undo").focus();
  lastField = null;
  say("");
}

function inTurn(work) {
  pending = pending.then(work).catch((error) => say(error.message, true));
}

function act(button) {
  const on = button.dataset.on ?? button.previousElementSibling?.value ?? "";
  inTurn(async () => {
    await rebuild(`${query()}&${new URLSearchParams({ action: button.dataset.action, on })}`);
    update();
  });
}

function step(by) {
  inTurn(async () => {
    if (search || !kept.steps[kept.at + by]) return;
    await rebuild(kept.steps[kept.at + by]);
    kept.at += by;
    kept.steps[kept.at] = query();
    update();
  });
}

function setSearching(isSearching) {
  const hadFocus = [byId("optimise"), byId("stop")].includes(document.activeElement);
  for (const control of all("#editor, [type=range], [data-action=show], #undo, #redo"))
    control.inert = isSearching;
  byId("optimise").disabled = isSearching;
  byId("stop").hidden = byId("progress").hidden = !isSearching;
  if (hadFocus) byId(isSearching ? "stop" : "optimise").focus();
  kept.isSearching = isSearching;
  keep();
}

async function optimise() {
  let wasCutOff = false;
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
    wasCutOff = true;
  }
  search = null;
  setSearching(false);
  kept.isSearching = wasCutOff && isLeaving; // for the page that comes next
  keep();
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

form.addEventListener("input", (event) => {
  if (!event.target.name) return;
  if (!search) say("");
  update(event.target.type === "checkbox" ? null : event.target.name);
});
form.addEventListener("focusout", () => (lastField = null));
form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("click", (event) => {
  if (event.target.matches("[data-action]")) act(event.target);
  if (event.target.matches(".stale [data-download]")) event.preventDefault();
});
addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  if (!(event.ctrlKey || event.metaKey) || !["z", "y"].includes(key)) return;
  event.preventDefault();
  step(key === "y" || event.shiftKey ? 1 : -1);
});
byId("optimise").addEventListener("click", () => inTurn(() => void optimise()));
byId("stop").addEventListener("click", stop);
byId("undo").addEventListener("click", () => step(-1));
byId("redo").addEventListener("click", () => step(1));
byId("feed").addEventListener("click", tellAboutFeed);
addEventListener("beforeunload", () => (isLeaving = Boolean(search)));
addEventListener("pagehide", stop);
if (kept.isSearching) say("The search ended when the page was reloaded. Your table is as it was.");
setSearching(false);
update();

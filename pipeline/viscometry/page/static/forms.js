// A form with data-live is sent at every change. The answer is made of parts, which replace those of the same id.
// A dropped file stays in the browser until it is saved, so the server keeps nothing between requests.
"use strict";
const byId = id => document.getElementById(id);
const announcer = Object.assign(document.createElement("div"), {className: "unseen", role: "status"});
document.body.append(announcer);
let upload = null;
let saved = false;

function showFault(form, text, keepAnswer) {
  const banner = Object.assign(document.createElement("p"), {className: "banner error", textContent: `✗ ${text}`});
  byId(`${form.id}-notice`).replaceChildren(banner);
  if (!keepAnswer) byId(`${form.id}-answer`).replaceChildren();  // an old result must not stand beside a new input
}

function showParts(form, html) {
  const focused = document.activeElement;
  const {selectionStart, selectionEnd} = focused;
  for (const part of new DOMParser().parseFromString(html, "text/html").querySelectorAll("[data-part]")) {
    const old = byId(part.id);
    if (part.dataset.key && part.dataset.key === old.dataset.key && !("anew" in part.dataset)) continue;
    for (const open of old.querySelectorAll("details[id][open]")) part.querySelector(`#${open.id}`).open = true;
    for (const box of old.querySelectorAll("[data-typed]")) {  // what is half typed beside a button stays
      part.querySelector(`[data-typed="${box.dataset.typed}"]`)?.replaceWith(box);
    }
    old.replaceChildren(...part.childNodes);
    old.dataset.key = part.dataset.key ?? "";
  }
  if (focused.isConnected && focused.dataset.typed) focused.focus();
  if (!focused.isConnected) {
    const nextFocus = byId(focused.id) ?? Object.assign(byId(`${form.id}-answer`), {tabIndex: -1});
    nextFocus.focus();
    if (selectionStart != null) nextFocus.setSelectionRange?.(selectionStart, selectionEnd);
  }
  announcer.textContent = form.querySelector("[data-announce]")?.textContent ?? "";
}

function makeLive(form) {
  let latestTurn = 0;  // counts changes and requests, so that the answer to an older one is dropped
  let timer;
  let saving = false;
  async function send(button) {
    if (saving) return;
    clearTimeout(timer);
    const turn = ++latestTurn;
    const body = new FormData(form, button);
    const saves = button?.value === "save";
    if (upload && form.id === "file") body.set("file", upload);
    for (const box of button?.closest(".answer")?.querySelectorAll("[data-typed]") ?? []) body.set(box.dataset.typed, box.value);
    saving = saves;
    form.ariaBusy = "true";
    let response;
    let text = "The bench page does not answer. Is `viscometry serve` still running?";
    try {
      response = await fetch(form.dataset.live, {method: "POST", body, headers: {"X-Token": byId("bar").dataset.token}});
      text = await response.text();
    } catch { response = null; }
    if (response?.status === 201) {
      saved = true;
      return location.assign(response.headers.get("Location"));
    }
    if (saves) saving = false;
    if (turn !== latestTurn) {  // the form has changed since
      if (saves) send();
      return;
    }
    form.ariaBusy = "false";
    if (response?.ok) showParts(form, text); else showFault(form, text, saves);
    if (saves) byId(`${form.id}-notice`).scrollIntoView({block: "center"});
  }
  form.addEventListener("submit", event => { event.preventDefault(); send(event.submitter); });
  addEventListener("labchanged", () => form.elements.seen && send());
  form.addEventListener("keydown", event => {
    if (event.key !== "Enter" || !event.target.dataset.typed) return;
    event.preventDefault();
    event.target.closest(".answer").querySelector("button").click();
  });
  form.addEventListener("input", event => {
    if (event.target.dataset.typed) return;  // it counts once its button is pressed
    ++latestTurn;
    clearTimeout(timer);
    form.ariaBusy = "true";
    timer = setTimeout(send, event.target.name === "time" ? 900 : 250);  // half a time is no outlier
  });
}
document.querySelectorAll("form[data-live]").forEach(makeLive);
if (byId("withdrawing")?.open) {  // an answer to a question has filled it in
  byId("who").focus();
  byId("withdrawal").requestSubmit();
}
// The Back button may bring a form back as it was, with a result that is no longer true.
addEventListener("pageshow", event => event.persisted && location.reload());

// Dropping and pasting.
async function takeFile(file) {
  const form = byId("file");
  const drop = byId("drop");
  byId("dropped").hidden = false;
  byId("overview").hidden = true;
  upload = null;
  for (const part of form.querySelectorAll("[data-part]")) { part.replaceChildren(); part.dataset.key = ""; }
  Object.assign(byId("name"), {value: "", placeholder: file.name});
  if (file.size > drop.dataset.mostBytes) return showFault(form, drop.dataset.tooLarge);
  try {
    upload = new File([await file.arrayBuffer()], file.name);  // as it is now, whatever Excel does to it later
  } catch {
    return showFault(form, `${file.name} cannot be read. It may be a folder, or be open in another program.`);
  }
  form.requestSubmit();
}

function takePasted() {
  const msPerMinute = 60000;
  const now = new Date(Date.now() - msPerMinute * new Date().getTimezoneOffset()).toISOString();
  const name = `pasted ${now.slice(0, 10)} ${now.slice(11, 19).replaceAll(":", "")}.txt`;
  if (byId("pasted").value.trim()) takeFile(new File([byId("pasted").value], name));
}

if (byId("drop")) {
  byId("chooser").addEventListener("click", event => { event.target.value = ""; });
  byId("chooser").addEventListener("change", event => event.target.files[0] && takeFile(event.target.files[0]));
  byId("pasted").addEventListener("input", takePasted);
  addEventListener("dragover", event => event.preventDefault());
  addEventListener("drop", event => {
    const [file, ...more] = event.dataTransfer.files;
    if (!file) return;
    event.preventDefault();
    byId("several").hidden = !more.length;
    takeFile(file);
  });
  addEventListener("paste", event => {
    if (event.target.matches?.("input:not([type=file])")) return;
    const text = event.clipboardData.getData("text/plain");
    const [file] = event.clipboardData.files;
    event.preventDefault();
    if (text) { byId("pasted").value = text; takePasted(); } else if (file) takeFile(file);
  });
}

// A run that is typed always has one empty box for the next time.
byId("times")?.addEventListener("input", () => {
  const last = byId("times").lastElementChild;
  if (last.value) last.after(Object.assign(last.cloneNode(), {value: "", ariaLabel: `Time ${byId("times").children.length + 1}`}));
});
byId("times")?.addEventListener("keydown", event => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  event.target.nextElementSibling?.focus();
  event.target.form.requestSubmit();
});
// Typed times exist nowhere else, so the browser asks before it leaves them.
addEventListener("beforeunload", event => byId("times")?.firstElementChild.value && !saved && event.preventDefault());

addEventListener("click", event => {
  // A cell of the sheet fills in the form that excludes it.
  const cell = event.target.closest(".sheet tbody :is(td, th)");
  const form = byId("withdrawal");
  if (cell && form) {
    const {scope, line, timing, sheet, who} = form.elements;
    const isTime = cell.matches(".reading[data-time]");  // one whose number is not known must not take its line with it
    scope.value = cell.dataset.timing || isTime ? "timing" : "line";
    line.value = cell.parentElement.dataset.line;
    timing.value = cell.dataset.timing ?? "";
    if (sheet) sheet.value = cell.closest("table").dataset.sheet;
    byId("withdrawing").open = true;
    who.focus();
    form.requestSubmit();
  }
});

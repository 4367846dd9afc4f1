// Keeps the line about the reports true while a page is open, and reloads a report that has been made again.
"use strict";
(() => {
  const bar = document.getElementById("bar");
  const line = document.getElementById("freshness");
  const [text, button] = line.children;
  let wasOk = line.className === "ok";

  async function refresh() {
    let status = {level: "error", text: "The bench page does not answer, so what is shown here may be out of date."};
    try {
      const response = await fetch("/api/status");
      if (response.ok) status = await response.json();
    } catch { /* the line says so */ }
    line.className = status.level;
    if (text.textContent !== status.text) text.textContent = status.text;
    button.hidden = !status.can_retry;
    const hasBecomeOk = !wasOk && status.level === "ok";
    const renewed = status.published && (status.published !== bar.dataset.published || hasBecomeOk);
    if (renewed && "awaitsReports" in bar.dataset) {
      bar.dataset.published = status.published;
      location.reload();
    }
    if (status.inputs && status.inputs !== bar.dataset.inputs) dispatchEvent(new Event("labchanged"));
    bar.dataset.inputs = status.inputs ?? bar.dataset.inputs;
    wasOk = status.level === "ok";
    setTimeout(refresh, 1000);
  }
  button.addEventListener("click", () => fetch("/api/run", {method: "POST", headers: {"X-Token": bar.dataset.token}}));
  setTimeout(refresh, 1000);
})();

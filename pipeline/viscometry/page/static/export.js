// Sends the choice of systems with the page's token, and saves the answer as a file.
"use strict";
(() => {
  const form = document.getElementById("export");
  const button = form.querySelector("button");
  const say = (level, text) => Object.assign(document.getElementById("export-notice"), {className: `banner ${level}`, textContent: text});
  form.addEventListener("submit", async event => {
    event.preventDefault();
    button.disabled = true;
    say("", "Making the tables and figures. Several systems can take a minute.");
    try {
      const headers = {"X-Token": document.getElementById("bar").dataset.token};
      const response = await fetch("/export", {method: "POST", body: new FormData(form), headers});
      if (!response.ok) return say("error", `✗ ${await response.text()}`);
      const href = URL.createObjectURL(await response.blob());
      const remark = decodeURIComponent(response.headers.get("X-Remark"));
      Object.assign(document.createElement("a"), {href, download: "manuscript.zip"}).click();
      say(remark ? "warning" : "", `manuscript.zip is among your downloads. ${remark}`);
    } catch {
      say("error", "✗ The bench page does not answer. Is `viscometry serve` still running?");
    } finally {
      button.disabled = false;
    }
  });
})();

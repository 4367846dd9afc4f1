// Links each point of a report to its explanation. The reports themselves stay plain files that need no server.
"use strict";
(() => {
  const address = place => `/explain?point=${encodeURIComponent(place)}`;

  // The places of a table's rows, each made a link. Calibration runs are no points of the results.
  function linkRows(table) {
    const column = [...table.tHead?.rows[0].cells ?? []].findIndex(cell => cell.textContent.trim() === "File and line");
    if (column < 0) return null;
    return [...table.tBodies[0].rows].filter(row => row.cells[column]).map(row => {
      const cell = row.cells[column];
      const place = cell.textContent.trim();
      const link = Object.assign(document.createElement("a"), {href: address(place), textContent: place});
      link.dataset.explains = "";
      if (!place.startsWith("calibration/")) cell.replaceChildren(link);
      return place;
    });
  }

  // A set of markers is named after its rows in the table of points.
  async function linkMarkers(image, places) {
    const text = await (await fetch(image.src)).text();
    const svg = new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
    const sets = svg.querySelectorAll("g[id^=points]");
    if (!sets.length) return;
    for (const set of sets) {
      const rows = set.id.split("-").slice(1);
      const markers = set.querySelectorAll("use, :not(defs) > path");
      if (markers.length !== rows.length) continue;
      markers.forEach((marker, i) => {
        const place = places[rows[i]];
        if (!place) return;
        const link = document.createElementNS(svg.namespaceURI, "a");
        const title = document.createElementNS(svg.namespaceURI, "title");
        link.setAttribute("href", address(place));
        link.setAttribute("tabindex", "-1");  // the keyboard has the table
        title.textContent = place;
        marker.replaceWith(link);
        link.append(title, marker);
      });
    }
    svg.setAttribute("aria-label", image.alt);
    const download = Object.assign(image.parentElement, {textContent: "SVG"});
    download.before(svg);
    download.parentElement.querySelector("figcaption").append(" ", download);
  }

  // The table of points is a system's results, or the last table of an instrument's page.
  const tables = new Map([...document.querySelectorAll("table")].map(table => [table, linkRows(table)]));
  const places = tables.get(document.querySelector("#results ~ .scroll table") ?? [...tables.keys()].at(-1));
  if (places) document.querySelectorAll("figure a > img").forEach(image => linkMarkers(image, places));

  for (const name of document.querySelectorAll("[data-file^='raw_data/']")) {
    if (/\/(defaults\.toml|exclusions\.csv)$/.test(name.dataset.file)) continue;
    const href = `/file?name=${encodeURIComponent(name.dataset.file)}`;
    name.replaceChildren(Object.assign(document.createElement("a"), {href, textContent: name.textContent}));
  }
  addEventListener("click", event => {
    if (!event.target.closest("a") && !String(getSelection())) event.target.closest("tr")?.querySelector("[data-explains]")?.click();
  });
})();

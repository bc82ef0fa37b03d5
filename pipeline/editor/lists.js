// Fills the page's list and tables. Whatever comes from a file is set as text.

import { clock } from "./charts.js";

export function element(tag, content, properties = {}) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...[content].flat());
  return made;
}

export function nameOf({ subject, recording }) {
  return subject === recording ? subject : `${subject} (${recording})`;
}

function counted(count, noun) {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

export function showRecordings(recordings, current, open) {
  document.querySelector("#recordings").replaceChildren(...recordings.map(item => {
    const facts = [`${item.usable_percent.toFixed(1)}% usable`, counted(item.doubts, "doubt")];
    if (item.corrections) facts.push(counted(item.corrections, "correction"));
    return element("li", element("button", [nameOf(item), element("small", facts.join(", "))], {
      ariaCurrent: String(item.number === current), onclick: () => open(item.number),
    }));
  }));
}

// What differs from the stages `before` an edit is bold.
export function showStages(headings, stages, before, goTo) {
  const titles = ["Stage", ...headings].map(title => element("th", title));
  document.querySelector("#stages thead").replaceChildren(element("tr", titles));
  document.querySelector("#stages tbody").replaceChildren(...stages.map((stage, row) => element("tr", [
    element("td", element("button", stage.stage, { onclick: () => goTo(stage.start) })),
    ...stage.cells.map((cell, k) => {
      const was = before?.[row].cells[k] ?? cell;
      let title = "";
      if (cell === "–") title = stage.missing_reason;
      else if (was !== cell) title = `Was ${was}`;
      return element("td", cell, { className: was === cell ? "" : "changed", title });
    }),
  ])));
}

export function markStage(stages, time) {
  document.querySelectorAll("#stages tbody tr").forEach((row, k) => {
    row.classList.toggle("here", stages[k].start <= time && time < stages[k].end);
  });
}

export function showCorrections(corrections, readOnly, goTo, withdraw) {
  document.querySelector("#corrections").hidden = !corrections.length;
  document.querySelector("#corrections tbody").replaceChildren(...corrections.map(row => element("tr", [
    element("td", element("button", when(row), { onclick: () => goTo(row.start) })),
    element("td", row.action),
    element("td", row.note),
    element("td", row.problem && `Not applied: ${row.problem}`, { className: "failed" }),
    element("td", element("button", "Withdraw", { disabled: readOnly, onclick: () => withdraw(row) })),
  ])).reverse());
}

export function when({ start, end }) {
  return clock(start, 2) + (end === null ? "" : ` to ${clock(end, 2)}`);
}

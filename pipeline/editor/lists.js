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

// This names a recording in the page's address, whatever its place in the cohort.
export function idOf({ subject, recording }) {
  return `${encodeURIComponent(subject)}/${encodeURIComponent(recording)}`;
}

export const isChecked = ({ check }) => Boolean(check) && !check.changed;

function counted(count, noun) {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

function checkInWords(check) {
  const who = `${check.reviewer}, ${check.date}`;
  if (check.changed) return element("small", `⚠ Its ${check.changed} changed since the check (${who})`, { className: "outdated" });
  return element("small", `✓ Checked (${who})`, { className: "checked" });
}

export function factsOf({ channel, has_ecg, summary }) {
  const source = has_ecg ? `Channel: ${channel || "unnamed"}` : `RR list${channel ? `: ${channel}` : ""}`;
  return [source, " ", summary.check ? checkInWords(summary.check) : ""];
}

let listed;

export function showRecordings(recordings, current, open) {
  // A button that is made anew while it is pressed would lose its click.
  if (listed === JSON.stringify([recordings, current])) return;
  listed = JSON.stringify([recordings, current]);
  const checked = recordings.filter(isChecked).length;
  document.querySelector("#checked").textContent = `${checked} of ${recordings.length} checked`;
  Object.assign(document.querySelector("#progress"), { max: recordings.length, value: checked });
  document.querySelector("#recordings").replaceChildren(...recordings.map(item => {
    const quality = [`${item.usable_percent.toFixed(1)}% usable`], work = [counted(item.doubts, "doubt")];
    if (item.unmarked_percent !== null) quality.push(`${item.unmarked_percent.toFixed(0)}% without marks`);
    if (item.corrections) work.push(counted(item.corrections, "correction"));
    const lines = [quality, work].map(facts => element("small", facts.join(", ")));
    if (item.check) lines.push(checkInWords(item.check));
    return element("li", element("button", [nameOf(item), ...lines], {
      ariaCurrent: String(item.number === current), onclick: () => open(item.number),
    }));
  }));
}

// What differs from the stages `before` an edit is bold.
export function showStages(headings, stages, before, goTo) {
  const titles = ["Stage", "Start", "End", ...headings].map(title => element("th", title));
  document.querySelector("#stages thead").replaceChildren(element("tr", titles));
  document.querySelector("#stages tbody").replaceChildren(...stages.map((stage, row) => element("tr", [
    element("td", element("button", stage.stage, { onclick: () => goTo(stage.start) })),
    ...[stage.start, stage.end].map(time => element("td", clock(time, time % 1 ? 1 : 0), { title: `${time} s` })),
    ...stage.cells.map((cell, k) => {
      const was = before?.[row]?.stage === stage.stage ? before[row].cells[k] : cell;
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

function showRows(table, rows, cellsOf, readOnly, goTo, withdraw) {
  document.querySelector(table).hidden = !rows.length;
  document.querySelector(`${table} tbody`).replaceChildren(...rows.map(row => element("tr", [
    element("td", row.start === null ? "" : element("button", when(row), { onclick: () => goTo(row.start) })),
    ...cellsOf(row),
    element("td", element("button", "Withdraw", { disabled: readOnly, onclick: () => withdraw(row) })),
  ])).reverse());
}

export function showCorrections(corrections, readOnly, { goTo, withdraw }) {
  const cellsOf = row => [
    element("td", row.action + movedTo(row)),
    element("td", row.note),
    row.problem ? element("td", `Not applied: ${row.problem}`, { className: "failed" })
      : element("td", row.took_effect ? "" : "No effect", { className: "note" }),
  ];
  showRows("#corrections", corrections, cellsOf, readOnly, goTo, correction => withdraw({ correction }));
}

export function showSightings(sightings, readOnly, { goTo, withdraw }) {
  const cellsOf = row => [
    element("td", row.finding),
    element("td", `${row.reviewer}, ${row.date}`),
    element("td", row.note),
    element("td", row.changed && `The ${row.changed} changed since`, { className: "outdated" }),
  ];
  showRows("#sightings", sightings, cellsOf, readOnly, goTo, sighting => withdraw({ sighting }));
}

function when({ start, end }) {
  const from = clock(start, 2), to = clock(end ?? start, 2);
  return from === to ? from : `${from} to ${to}`;
}

const movedTo = row => row.moved_to == null ? "" : ` to ${clock(row.moved_to, 3)}`;

// A row of the corrections or of the reviews, in a few words.
export function inWords(row) {
  const what = row.action ?? row.finding;
  return row.start == null ? what : `${what} at ${when(row)}${movedTo(row)}`;
}

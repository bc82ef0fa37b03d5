// Keeps what is in view, fetches it, and has it drawn. It also notices when that is out of date.

import { clock, drawDetail, drawOverview } from "./charts.js";
import * as lists from "./lists.js";
import { get, stored } from "./server.js";

export const find = selector => document.querySelector(selector);
export const clamp = (value, low, high) => Math.max(Math.min(value, high), low);
export const ON_BEAT_S = 0.1, SAME_S = 0.002;

// `anchor` is a span's other end. One that was `dragged` is complete, and goes with the next move.
// `lastDoubt` is where the walk through the doubts stands. It is null before the first step.
export const view = { recording: null, start: 0, seconds: 10, cursor: 0, anchor: null, dragged: false, lastDoubt: null };
// These are the server's last answers for the cohort, the whole recording and the window in view.
export let cohort, whole, shown;
// page.js says here what the buttons in the lists do.
export const onClick = {};
let remembering;

export const about = values => ({ cohort: cohort.key, recording: view.recording, ...values });
export const itemNamed = name => cohort.recordings.find(item => lists.idOf(item) === name);
export const lastPlace = () => stored("localStorage", `place ${cohort.folder}`);

// The status is about edits. A failure stays there until the next edit, or Esc.
export function say(text, failed = false) {
  Object.assign(find("#status"), { textContent: text, className: failed ? "failed" : "" });
  hint("");
}

export function hint(text) {
  find("#hint").textContent = text;
  if (text && !find("#status").className) find("#status").textContent = "";
}

export function beatNear(time, reach = ON_BEAT_S) {
  const distance = beat => Math.abs(beat.r - time);
  return shown.beats.filter(beat => distance(beat) <= reach).sort((a, b) => distance(a) - distance(b))[0];
}

export function doubtAtCursor() {
  const distance = doubt => Math.max(doubt.start - view.cursor, view.cursor - doubt.end, 0);
  return shown.doubts.filter(doubt => distance(doubt) <= ON_BEAT_S).sort((a, b) => distance(a) - distance(b))[0];
}

export function draw() {
  drawOverview(find("#overview"), whole, view);
  drawDetail(find("#detail"), whole, shown, view);
  lists.markStage(whole.stages, view.cursor);
  const beat = beatNear(view.cursor), doubt = doubtAtCursor();
  const place = `${clock(view.cursor, 2)} (${view.cursor.toFixed(2)} s)`;
  const interval = beat?.rr ? `, RR ${Math.round(1000 * beat.rr)} ms` : "";
  const last = shown.beats.findLast(other => other.r < view.cursor);
  const sinceR = last ? `, ${Math.round(1000 * (view.cursor - last.r))} ms after the last R peak` : "";
  let words = [beat ? `Beat at ${place}${interval}. ${beat.reason}` : `No beat at ${place}${sinceR}.`];
  if (doubt) {
    const title = `Doubt ${doubt.place + 1} of ${whole.doubts.length}${doubt.in_stage ? "" : ", outside the stages"}`;
    if (Math.abs(doubt.start - view.cursor) <= ON_BEAT_S) words = [lists.element("b", title), `, at ${place}. ${doubt.reason}`];
    else words.push(" ", lists.element("b", `${title}.`));
  } else if (beat?.settled) {
    words.push(" Its doubt is settled.");
  }
  find("#beat").replaceChildren(...words);
  find("#settle").textContent = doubt?.kind === "jump" ? "Rightly kept" : "Rightly rejected";
  clearTimeout(remembering);
  remembering = setTimeout(remember, 300);
}

// The address keeps the place over a reload, and the browser over a restart.
export function remember() {
  const place = { name: lists.idOf(whole.summary), time: view.cursor };
  history.replaceState(null, "", `#${place.name}/${place.time.toFixed(3)}`);
  lastPlace().set(place);
}

export async function loadCohort() {
  cohort = await get("/cohort");
  find("#cohort").textContent = cohort.name;
  for (const button of document.querySelectorAll(".edit")) button.disabled = Boolean(cohort.read_only);
}

async function loadWhole(before) {
  whole = await get("/recording", about());
  Object.assign(cohort.recordings.find(item => item.number === view.recording), whole.summary);
  warn();
  find("#title").textContent = lists.nameOf(whole.summary);
  find("#facts").replaceChildren(...lists.factsOf(whole));
  for (const part of document.querySelectorAll(".waves")) part.hidden = !whole.has_ecg;
  lists.showRecordings(cohort.recordings, view.recording, onClick.open);
  lists.showStages(cohort.headings, whole.stages, before?.stages, onClick.goTo);
  lists.showCorrections(whole.corrections, Boolean(cohort.read_only), onClick);
  lists.showSightings(whole.sightings, Boolean(cohort.read_only), onClick);
}

// With a `fault`, the figures on the page cannot be renewed, and are greyed out.
export function warn(fault = "") {
  const warnings = [fault && `What you see may be out of date. ${fault}`, cohort?.read_only];
  if (whole?.warning) warnings.push(`Left out of all results: ${whole.warning}.`);
  find("#warning").textContent = warnings.filter(Boolean).join("\n");
  find("#warning").hidden = !find("#warning").textContent;
  document.body.classList.toggle("stale", Boolean(fault));
}

const isInView = time => time >= view.start && time <= view.start + view.seconds;

export async function scrollTo(start) {
  view.start = clamp(start, 0, whole.duration - view.seconds);
  shown = await get("/window", about({ start: view.start, seconds: view.seconds }));
  if (shown.version !== whole.version) await loadWhole(whole);
  if (!isInView(view.cursor)) {
    if (view.dragged) dropSpan();
    view.cursor = Math.min(view.start + view.seconds / 2, whole.duration);
  }
  draw();
}

// Shows this time with fresh beats, and scrolls only if it must.
export function renew(time) {
  view.cursor = clamp(time, 0, whole.duration);
  return scrollTo(isInView(view.cursor) ? view.start : view.cursor - view.seconds / 2);
}

export async function moveTo(time, centre = false) {
  if (view.dragged) dropSpan();
  view.cursor = clamp(time, 0, whole.duration);
  if (centre || !isInView(view.cursor)) await scrollTo(view.cursor - view.seconds / 2);
  else draw();
}

export function dropSpan() {
  if (view.anchor !== null) hint("");
  Object.assign(view, { anchor: null, dragged: false });
}

export async function open(number, time = 0) {
  const last = view.recording;
  view.recording = number;
  await loadWhole().catch(error => { view.recording = last; throw error; });
  dropSpan();
  Object.assign(view, { seconds: whole.has_ecg ? 10 : 40, lastDoubt: null });
  if (!find("#status").className) say("");
  await moveTo(time, true);
  remember();
  find("#recordings [aria-current=true]").scrollIntoView({ block: "nearest" });
}

// Fetches everything anew. The recording is found again by its name, as its number may have changed.
export async function refresh() {
  const before = cohort;
  try {
    await loadCohort();
    const item = itemNamed(lists.idOf(whole.summary));
    if (!item) return await open(cohort.resume);
    view.recording = item.number;
    lists.showRecordings(cohort.recordings, view.recording, onClick.open);
    if (cohort.key !== before.key || cohort.read_only !== before.read_only) await loadWhole(whole);
    await scrollTo(view.start);
    warn();
  } catch (error) {
    warn(error.message);
  }
}

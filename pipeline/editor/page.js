// Says what each key, button and click does.
// Actions wait in a queue, so that each sees what the one before has done.

import { MARKS, clock, timeAt } from "./charts.js";
import * as lists from "./lists.js";
import { get, post, stored } from "./server.js";
import {
  ON_BEAT_S, SAME_S, about, beatNear, clamp, cohort, doubtAtCursor, draw, dropSpan, find, hint, itemNamed,
  lastPlace, loadCohort, moveTo, onClick, open, refresh, remember, renew, say, scrollTo, shown, view, warn, whole,
} from "./view.js";

const R_STEP_S = 0.004, ZOOMS_S = [2.5, 5, 10, 20, 40, 120];
// A press that moves by less than this is a click. A span's end takes a beat that lies this near.
const SLIP_PX = 12, SNAP_PX = 6;
const POLL_MS = 1500;
const KEYS = {
  n: "nextDoubt", p: "previousDoubt", a: "add", d: "remove", delete: "remove", r: "reject",
  k: "accept", x: "exclude", u: "undo", s: "settle", c: "check", t: "tPeak", e: "tEnd", w: "dropMarks",
  ",": "rEarlier", ".": "rLater", m: "middle", arrowleft: "left", arrowright: "right",
  pageup: "earlier", pagedown: "later", "+": "zoomIn", "=": "zoomIn", "-": "zoomOut",
  "[": "previousRecording", "]": "nextRecording", escape: "escape",
};
let queue = Promise.resolve();
let waiting = 0;
let latest;

// An error that comes after an edit was saved, and so must not be reported as "Not saved".
class NotShown extends Error {}

function enqueue(action, isEdit = false) {
  waiting += 1;
  document.body.ariaBusy = "true";
  queue = queue.then(action).catch(async error => {
    if (isEdit && !(error instanceof NotShown)) say(`Not saved at ${clock(view.cursor, 2)}: ${error.message}`, true);
    // The cause may be that the cohort's files have changed.
    if (whole) await refresh();
    else warn(error.message);
  }).finally(() => {
    waiting -= 1;
    document.body.ariaBusy = String(waiting > 0);
  });
}

// Of many moves of the mouse or the wheel, only the last that waits is carried out.
function enqueueLatest(action) {
  latest = action;
  enqueue(async () => {
    if (latest === action) await action();
  });
}

// Edits ------------------------------------------------------------------------------------------

// Each tab keeps its own edits, also across a reload.
const undoable = () => stored("sessionStorage", `undo ${cohort.folder}`, []);
const reviewer = stored("localStorage", "reviewer", "");

async function showSaved(words, time) {
  dropSpan();
  say(words);
  await renew(time).catch(error => { throw new NotShown(error.message); });
  remember();
}

async function edit(path, values, cursor = null) {
  const { added, withdrawn, change } = await post(path, about(values));
  const words = [];
  if (added) words.push(`Saved: ${lists.inWords(added)}.`);
  if (withdrawn.length) words.push(`Withdrawn: ${withdrawn.map(lists.inWords).join(", ")}.`);
  const row = added ?? withdrawn[0], time = cursor ?? row.moved_to ?? row.start ?? view.cursor;
  const what = added ? lists.inWords(added) : `the withdrawal of ${lists.inWords(row)}`;
  undoable().set([...undoable().get(), { change, what, time, name: lists.idOf(whole.summary) }]);
  if (path !== "/withdraw") find("#note").value = "";
  await showSaved(words.join(" "), time);
}

async function undo() {
  const edits = undoable().get(), last = edits.pop();
  if (!last) return say("Nothing to undo in this tab. Withdraw an earlier row below.");
  const item = itemNamed(last.name);
  if (item && item.number !== view.recording) await open(item.number, last.time);
  await post("/undo", about({ change: last.change })).catch(error => {
    // An edit that can never be undone must not block those before it.
    if (/no longer in|have changed since/.test(error.message)) undoable().set(edits);
    throw error;
  });
  undoable().set(edits);
  await showSaved(`Undone: ${last.what}.`, last.time);
}

function correct(action, start, more = {}, cursor = null) {
  return edit("/correct", { correction: { action, start, note: find("#note").value, ...more } }, cursor);
}

function beatAtCursor() {
  const beat = beatNear(view.cursor);
  if (!beat) throw new Error("there is no beat at the cursor. Click one, or use the arrow keys.");
  return beat;
}

function correctBeat(action) {
  const { r } = beatAtCursor();
  return correct(action, r, {}, r);
}

const hasSpan = () => view.anchor !== null && view.anchor !== view.cursor;

function correctSpan(action) {
  return correct(action, Math.min(view.anchor, view.cursor), { end: Math.max(view.anchor, view.cursor) });
}

function moveR(seconds) {
  const { r } = beatAtCursor();
  return correct("move_r", r, { moved_to: r + seconds }, r + seconds);
}

function moveT(action) {
  const beat = shown.beats.findLast(beat => beat.r < view.cursor);
  if (!beat) throw new Error("there is no beat before the cursor.");
  return correct(action, beat.r, { moved_to: view.cursor }, view.cursor);
}

function signature() {
  const name = find("#reviewer").value.trim();
  if (!name) find("#reviewer").focus();
  reviewer.set(name);
  return { reviewer: name, note: find("#note").value };
}

function settle() {
  const doubt = doubtAtCursor();
  if (!doubt) throw new Error("there is no open doubt at the cursor. N goes to the next.");
  return edit("/settle", { start: doubt.start, ...signature() }, view.cursor);
}

async function check() {
  await edit("/check", { seen: whole.seen, ...signature() });
  const left = whole.doubts.length;
  find("#hint").textContent = `${left ? `Doubts left open: ${left}. ` : ""}] goes to the next recording.`;
}

// Moves ------------------------------------------------------------------------------------------

// The doubts inside the stages come first. Within each part, the walk goes on from the cursor.
function stepToDoubt(direction) {
  const doubts = whole.doubts.map(([start, end, inStage]) => ({ start, end, part: inStage ? 0 : 1 }));
  const last = view.lastDoubt, here = doubtAtCursor();
  let from = { part: last?.part ?? 0, start: view.cursor };
  if (here) from = { part: here.in_stage ? 0 : 1, start: here.start };
  // A recording opens at 0, where a doubt may lie that nobody has been led to.
  if (!last && view.cursor === 0) from = { part: 0, start: -1 };
  if (last?.isEnd && direction > 0) from = { part: 0, start: -1 };
  const lead = doubt => direction * (doubt.part - from.part || doubt.start - from.start);
  const next = direction > 0 ? doubts.find(doubt => lead(doubt) > SAME_S) : doubts.findLast(doubt => lead(doubt) > SAME_S);
  dropSpan();
  if (next) {
    view.lastDoubt = next;
    hint("");
    return moveTo(next.start, true);
  }
  view.lastDoubt = { part: from.part, isEnd: direction > 0 };
  if (direction < 0) hint("No earlier doubt.");
  else if (doubts.length) hint(`No further doubt. N starts again with those still open (${doubts.length}).`);
  else hint("No further doubt, and none is open. C marks the recording as checked.");
  draw();
}

function zoom(steps) {
  view.seconds = ZOOMS_S[clamp(ZOOMS_S.indexOf(view.seconds) + steps, 0, ZOOMS_S.length - 1)];
  return scrollTo(view.cursor - view.seconds / 2);
}

async function changeRecording(steps) {
  const place = cohort.recordings.findIndex(item => item.number === view.recording);
  const next = cohort.recordings[place + steps];
  if (next) await open(next.number);
}

const before = () => shown.beats.findLast(beat => beat.r < view.cursor - SAME_S)?.r ?? view.cursor;
const after = (time = view.cursor) => shown.beats.find(beat => beat.r > time + SAME_S)?.r ?? view.cursor;
const fineStep = () => Math.min(view.seconds / 500, 0.02);

const ACTIONS = {
  nextDoubt: () => stepToDoubt(1),
  previousDoubt: () => stepToDoubt(-1),
  left: finely => moveTo(finely ? view.cursor - fineStep() : before()),
  right: finely => moveTo(finely ? view.cursor + fineStep() : after()),
  middle: () => moveTo((before() + after(before())) / 2),
  earlier: () => scrollTo(view.start - 0.8 * view.seconds),
  later: () => scrollTo(view.start + 0.8 * view.seconds),
  zoomIn: () => zoom(-1),
  zoomOut: () => zoom(1),
  previousRecording: () => changeRecording(-1),
  nextRecording: () => changeRecording(1),
  escape() { dropSpan(); say(""); draw(); },
  add: () => correct("add", view.cursor),
  remove: () => correctBeat("remove"),
  reject: () => correctBeat("reject"),
  accept: () => correctBeat("accept"),
  rEarlier: () => moveR(-R_STEP_S),
  rLater: () => moveR(R_STEP_S),
  tPeak: () => moveT("move_t_peak"),
  tEnd: () => moveT("move_t_end"),
  dropMarks: () => hasSpan() ? correctSpan("drop_marks") : correctBeat("drop_marks"),
  exclude() {
    if (hasSpan()) return correctSpan("exclude");
    Object.assign(view, { anchor: view.cursor, dragged: false });
    hint("A span is open. Move to its other end and press X or W, or drop it with Esc.");
  },
  settle, check, undo,
};

const isEdit = name => find(`.edit[data-do=${name}]`) !== null;

// The mouse and the keys -------------------------------------------------------------------------

// A click places the cursor, and a drag marks a span.
function follow(canvas, range, click) {
  let pressed = null;
  const time = event => clamp(timeAt(canvas, event.clientX, ...range()), 0, whole.duration);
  const onBeat = at => beatNear(at, SNAP_PX * range()[1] / canvas.clientWidth)?.r ?? at;
  const isDrag = event => Math.abs(event.clientX - pressed.x) > SLIP_PX;
  const spanTo = event => ({ anchor: onBeat(pressed.time), cursor: onBeat(time(event)), dragged: true });
  canvas.onpointerdown = event => {
    if (event.button || !shown) return;
    pressed = { x: event.clientX, time: time(event) };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = event => {
    if (!pressed || !isDrag(event)) return;
    Object.assign(view, spanTo(event));
    draw();
  };
  canvas.onpointercancel = () => {
    pressed = null;
    if (view.dragged) enqueue(() => moveTo(view.cursor));
  };
  canvas.onpointerup = event => {
    if (!pressed) return;
    const at = pressed.time, span = isDrag(event) && spanTo(event);
    pressed = null;
    enqueue(async () => {
      if (!span) return click(at);
      Object.assign(view, span);
      await renew(span.cursor);
      hint("X excludes this span, and W drops its wave marks. Any move lets go of it.");
    });
  };
}

// Keys with Ctrl, Cmd or Alt are left to the browser, but for undo and for signs typed with AltGr.
function actionOfKey(key, event) {
  if (event.altKey) return /^[a-z]/.test(key) ? null : KEYS[key];
  if (event.ctrlKey || event.metaKey) return key === "z" && !event.shiftKey ? "undo" : null;
  return KEYS[key];
}

function listen() {
  follow(find("#overview"), () => [0, whole.duration], time => moveTo(time, true));
  follow(find("#detail"), () => [view.start, view.seconds], time => {
    return moveTo(beatNear(time, Math.max(ON_BEAT_S, view.seconds / 250))?.r ?? time);
  });
  let wheeled = 0;
  find("#detail").addEventListener("wheel", event => {
    event.preventDefault();
    wheeled += (event.deltaX || event.deltaY) * (event.deltaMode ? 30 : 1) / 800;
    enqueueLatest(() => {
      const start = view.start + wheeled * view.seconds;
      wheeled = 0;
      return scrollTo(start);
    });
  }, { passive: false });
  for (const button of document.querySelectorAll("[data-do]")) {
    button.onclick = () => enqueue(() => ACTIONS[button.dataset.do](), isEdit(button.dataset.do));
  }
  document.onkeydown = event => {
    const key = event.key.toLowerCase();
    if (event.target.matches("input")) {
      if (key === "enter" || key === "escape") find("#detail").focus({ preventScroll: true });
      return;
    }
    const name = actionOfKey(key, event);
    if (!name) return;
    event.preventDefault();
    // A key that is held down repeats no edit, and no move while another still waits.
    if (event.repeat && (isEdit(name) || waiting > 0)) return;
    enqueue(() => ACTIONS[name](event.shiftKey), isEdit(name));
  };
  find("#time").onchange = ({ target }) => {
    const parts = target.value.replace(",", ".").split(":");
    const time = parts.reduce((sum, part) => 60 * sum + Number(part), 0);
    target.value = "";
    enqueue(() => Number.isNaN(time) ? hint("Write seconds, or h:mm:ss.") : moveTo(time, true));
  };
  onresize = () => enqueueLatest(draw);
  onfocus = () => enqueue(refresh);
}

// The page asks now and then whether a file has changed, as it may lie beside a spreadsheet.
async function watchFiles(lastStamp) {
  let stamp = lastStamp;
  if (!document.hidden && !waiting) {
    stamp = await get("/stamp").catch(() => "no answer");
    if (stamp !== lastStamp) enqueue(refresh);
  }
  setTimeout(watchFiles, POLL_MS, stamp);
}

// A reload returns to the address, and a new visit to where the work stopped.
function resume() {
  const [, name, time] = location.hash.match(/^#(.*)\/([\d.]+)$/) ?? [];
  if (itemNamed(name)) return open(itemNamed(name).number, Number(time) || 0);
  const last = lastPlace().get(), item = itemNamed(last?.name);
  if (item && !lists.isChecked(item)) return open(item.number, last.time);
  return open(cohort.resume);
}

Object.assign(onClick, {
  open: number => enqueue(() => open(number)),
  goTo: time => enqueue(() => moveTo(time, true)),
  withdraw: row => enqueue(() => edit("/withdraw", row), true),
});
find("#reviewer").value = reviewer.get();
find("#legend").append(...Object.values(MARKS).map(([title, symbol, colour]) => {
  return lists.element("span", [lists.element("b", symbol, { style: `color: ${colour}` }), ` ${title}`]);
}));
enqueue(async () => {
  await loadCohort();
  await resume();
  listen();
  setTimeout(watchFiles, POLL_MS, cohort.stamp);
});

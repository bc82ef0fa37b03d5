// This script keeps what is in view, and says what each key, button and click does.
// Actions wait in a queue, so that each sees what the one before has done.

import { MARKS, clock, drawDetail, drawOverview, timeAt } from "./charts.js";
import * as lists from "./lists.js";

const find = selector => document.querySelector(selector);
const ON_BEAT_S = 0.1, NUDGE_S = 0.02, ZOOMS_S = [2.5, 5, 10, 20, 40, 120];
const KEYS = {
  n: "nextDoubt", p: "previousDoubt", a: "add", d: "remove", delete: "remove", r: "reject",
  k: "accept", x: "exclude", u: "undo", m: "middle", arrowleft: "left", arrowright: "right",
  pageup: "earlier", pagedown: "later", "+": "zoomIn", "=": "zoomIn", "-": "zoomOut",
  "[": "previousRecording", "]": "nextRecording", escape: "dropSpan",
};
const view = { recording: null, start: 0, seconds: 10, cursor: 0, anchor: null };
// These are the server's last answers for the cohort, the whole recording and the window in view.
let cohort, whole, shown;
let queue = Promise.resolve();
let waiting = 0;
let latest, remembering;

async function ask(path, values, isEdit = false) {
  const given = { cohort: cohort?.key, recording: view.recording, ...values };
  const headers = { "Content-Type": "application/json" };
  let response;
  try {
    if (isEdit) response = await fetch(path, { method: "POST", headers, body: JSON.stringify(given) });
    else response = await fetch(`${path}?${new URLSearchParams(given)}`);
  } catch {
    if (isEdit) throw new Error("Not saved: the server does not answer. Start it again.");
    throw new Error("The server does not answer. Start it again.");
  }
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

function say(text, failed = false) {
  Object.assign(find("#status"), { textContent: text, className: failed ? "failed" : "" });
}

function enqueue(action) {
  waiting += 1;
  document.body.ariaBusy = "true";
  queue = queue.then(action).catch(error => say(error.message, true)).finally(() => {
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

const clamp = (value, low, high) => Math.max(Math.min(value, high), low);

function beatNear(time, reach = ON_BEAT_S) {
  const distance = beat => Math.abs(beat.r - time);
  return shown.beats.filter(beat => distance(beat) <= reach).sort((a, b) => distance(a) - distance(b))[0];
}

function draw() {
  drawOverview(find("#overview"), whole, view);
  drawDetail(find("#detail"), whole, shown, view);
  lists.markStage(whole.stages, view.cursor);
  const beat = beatNear(view.cursor), place = `${clock(view.cursor, 2)} (${view.cursor.toFixed(2)} s)`;
  const interval = beat?.rr ? `, RR ${Math.round(1000 * beat.rr)} ms` : "";
  find("#beat").textContent = beat ? `Beat at ${place}${interval}. ${beat.reason}` : `No beat at ${place}.`;
  clearTimeout(remembering);
  remembering = setTimeout(remember, 300);
}

function remember() {
  history.replaceState(null, "", `#${view.recording}/${view.cursor.toFixed(3)}`);
}

async function loadWhole(before) {
  whole = await ask("/recording");
  Object.assign(cohort.recordings.find(item => item.number === view.recording), whole.summary);
  const goTo = time => enqueue(() => moveTo(time, true));
  const warnings = [cohort.read_only];
  if (whole.warning) warnings.push(`Left out of all results: ${whole.warning}.`);
  find("#warning").textContent = warnings.join("\n").trim();
  find("#warning").hidden = !find("#warning").textContent;
  find("#title").textContent = lists.nameOf(whole.summary);
  find("#legend").hidden = !whole.has_ecg;
  lists.showRecordings(cohort.recordings, view.recording, number => enqueue(() => open(number)));
  lists.showStages(cohort.headings, whole.stages, before?.stages, goTo);
  lists.showCorrections(whole.corrections, Boolean(cohort.read_only), goTo, row => {
    enqueue(() => edit("/withdraw", row));
  });
}

async function scrollTo(start) {
  view.start = clamp(start, 0, whole.duration - view.seconds);
  shown = await ask("/window", { start: view.start, seconds: view.seconds });
  if (shown.version !== whole.version) await loadWhole(whole);
  if (!isInView(view.cursor)) view.cursor = Math.min(view.start + view.seconds / 2, whole.duration);
  draw();
}

const isInView = time => time >= view.start && time <= view.start + view.seconds;

async function moveTo(time, centre = false) {
  view.cursor = clamp(time, 0, whole.duration);
  if (centre || !isInView(view.cursor)) await scrollTo(view.cursor - view.seconds / 2);
  else draw();
}

async function open(number, time = 0) {
  const last = view.recording;
  Object.assign(view, { recording: number, anchor: null });
  await loadWhole().catch(error => { view.recording = last; throw error; });
  view.seconds = whole.has_ecg ? 10 : 40;
  say("");
  await moveTo(time, true);
  remember();
}

// Each tab keeps its own edits, also across a reload.
const undoable = {
  get: () => JSON.parse(sessionStorage.getItem(cohort.key) ?? "[]"),
  set: edits => sessionStorage.setItem(cohort.key, JSON.stringify(edits)),
};

async function edit(path, correction, isUndo = false) {
  const saved = await ask(path, { correction }, true);
  const isNew = path === "/correct";
  const inverse = { path: isNew ? "/withdraw" : "/correct", recording: view.recording, saved };
  if (!isUndo) undoable.set([...undoable.get(), inverse]);
  Object.assign(view, { anchor: null, cursor: saved.start });
  await scrollTo(isInView(saved.start) ? view.start : saved.start - view.seconds / 2);
  remember();
  say(`${isNew ? "Saved" : "Withdrawn"}: ${saved.action} at ${lists.when(saved)}.`);
}

async function correct(action, start, end = null) {
  await edit("/correct", { action, start, end, note: find("#note").value });
  find("#note").value = "";
}

function correctBeat(action) {
  const beat = beatNear(view.cursor);
  if (!beat) throw new Error("There is no beat at the cursor. Click one, or use the arrow keys.");
  return correct(action, beat.r);
}

function toDoubt(time) {
  if (time === undefined) return say("No further doubtful place in this direction.");
  say(`Doubt ${whole.doubts.indexOf(time) + 1} of ${whole.doubts.length}.`);
  return moveTo(time, true);
}

function zoom(steps) {
  view.seconds = ZOOMS_S[clamp(ZOOMS_S.indexOf(view.seconds) + steps, 0, ZOOMS_S.length - 1)];
  return moveTo(view.cursor, true);
}

async function changeRecording(steps) {
  const place = cohort.recordings.findIndex(item => item.number === view.recording);
  const next = cohort.recordings[place + steps];
  if (next) await open(next.number);
}

const before = () => shown.beats.findLast(beat => beat.r < view.cursor - 0.002)?.r ?? view.cursor;
const after = (time = view.cursor) => shown.beats.find(beat => beat.r > time + 0.002)?.r ?? view.cursor;

const ACTIONS = {
  nextDoubt: () => toDoubt(whole.doubts.find(time => time > view.cursor + 0.002)),
  previousDoubt: () => toDoubt(whole.doubts.findLast(time => time < view.cursor - 0.002)),
  left: finely => moveTo(finely ? view.cursor - NUDGE_S : before()),
  right: finely => moveTo(finely ? view.cursor + NUDGE_S : after()),
  middle: () => moveTo((before() + after(before())) / 2),
  earlier: () => scrollTo(view.start - 0.8 * view.seconds),
  later: () => scrollTo(view.start + 0.8 * view.seconds),
  zoomIn: () => zoom(-1),
  zoomOut: () => zoom(1),
  previousRecording: () => changeRecording(-1),
  nextRecording: () => changeRecording(1),
  add: () => correct("add", view.cursor),
  remove: () => correctBeat("remove"),
  reject: () => correctBeat("reject"),
  accept: () => correctBeat("accept"),
  dropSpan() { view.anchor = null; say(""); draw(); },
  exclude() {
    view.anchor ??= view.cursor;
    if (view.anchor === view.cursor) return say("Move to the span's other end, and exclude again.");
    return correct("exclude", Math.min(view.anchor, view.cursor), Math.max(view.anchor, view.cursor));
  },
  async undo() {
    const edits = undoable.get(), last = edits.pop();
    if (!last) return say("Nothing to undo in this tab. Withdraw an earlier correction below.");
    if (last.recording !== view.recording) await open(last.recording, last.saved.start);
    await edit(last.path, last.saved, true).catch(error => {
      if (!error.message.startsWith("Not saved")) undoable.set(edits);
      throw error;
    });
    undoable.set(edits);
  },
};

// A click places the cursor, and a drag marks a span.
function follow(canvas, range, click) {
  let pressed = null;
  const time = event => clamp(timeAt(canvas, event.clientX, ...range()), 0, whole.duration);
  const isDrag = event => pressed && Math.abs(event.clientX - pressed.x) > 5;
  canvas.onpointerdown = event => {
    if (event.button || !shown) return;
    pressed = { x: event.clientX, time: time(event) };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = event => {
    if (!isDrag(event)) return;
    Object.assign(view, { anchor: pressed.time, cursor: time(event) });
    draw();
  };
  canvas.onpointercancel = () => { pressed = null; };
  canvas.onpointerup = event => {
    if (!pressed) return;
    const at = time(event);
    if (isDrag(event)) {
      enqueue(() => moveTo(at));
      say("Exclude this span with X, or drop it with Esc.");
    } else {
      enqueue(() => click(at));
    }
    pressed = null;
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
    button.onclick = () => enqueue(() => ACTIONS[button.dataset.do]());
    button.disabled = Boolean(cohort.read_only) && button.classList.contains("edit");
  }
  document.onkeydown = event => {
    const key = event.key.toLowerCase();
    if (event.target.matches("input")) {
      if (key === "enter" || key === "escape") find("#detail").focus();
      return;
    }
    const name = actionOfKey(key, event);
    if (!name) return;
    event.preventDefault();
    // A key that is held down repeats no edit, and no move while another still waits.
    const isEdit = find(`.edit[data-do=${name}]`) !== null;
    if (event.repeat && (isEdit || waiting > 0)) return;
    enqueue(() => ACTIONS[name](event.shiftKey));
  };
  find("#time").onchange = ({ target }) => {
    const parts = target.value.replace(",", ".").split(":");
    const time = parts.reduce((sum, part) => 60 * sum + Number(part), 0);
    target.value = "";
    enqueue(() => Number.isNaN(time) ? say("Write seconds, or h:mm:ss.", true) : moveTo(time, true));
  };
  onresize = onfocus = () => {
    if (shown) enqueue(() => scrollTo(view.start));
  };
}

enqueue(async () => {
  cohort = await ask("/cohort");
  find("#cohort").textContent = cohort.name;
  find("#legend").append(...Object.values(MARKS).map(([title, symbol, colour]) => {
    return lists.element("span", [lists.element("b", symbol, { style: `color: ${colour}` }), ` ${title}`]);
  }));
  listen();
  const [number, time] = location.hash.slice(1).split("/").map(Number.parseFloat);
  const asked = cohort.recordings.find(item => item.number === number);
  if (asked) await open(asked.number, time || 0);
  else await open(cohort.recordings[0].number);
});

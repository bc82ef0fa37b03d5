"use strict";

const MARKS = {
  qt_start: ["QT start", "#009E73", "▶"], q: ["Q", "#0072B2", "▼"], r: ["R", "#D55E00", "●"],
  s: ["S", "#CC79A7", "▲"], t_peak: ["T peak", "#E69F00", "■"], t_end: ["T end", "#000000", "◀"],
};
const HISTORY_S = 600;
const byId = (id) => document.getElementById(id);

// Clears a canvas, and returns its pen and the maps from data to its pixels.
function frame(id, [x0, x1], [y0, y1], margin) {
  const canvas = byId(id), width = canvas.clientWidth, height = canvas.clientHeight;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: "11px system-ui", textBaseline: "middle", textAlign: "center" });
  const x = (value) => margin + (width - margin - 16) * (value - x0) / (x1 - x0);
  const y = (value) => 8 + (height - 14 - margin / 2) * (y1 - value) / (y1 - y0);
  return { pen, x, y };
}

function line({ pen, x, y }, points, colour) {
  pen.beginPath();
  points.forEach((point, k) => {
    if (!point) return;  // A missing point breaks the line.
    if (points[k - 1]) pen.lineTo(x(point[0]), y(point[1]));
    else pen.moveTo(x(point[0]), y(point[1]));
  });
  pen.strokeStyle = colour;
  pen.stroke();
}

function label({ pen }, text, left, top, colour = "#555") {
  pen.fillStyle = colour;
  pen.fillText(text, left, top);
}

function drawEcg({ ecg, marks }) {
  const known = ecg.filter((value) => value !== null);
  const low = Math.min(...known), high = Math.max(...known);
  const plot = frame("ecg", [0, ecg.length], [low, high > low ? high : low + 1], 4);
  line(plot, ecg.map((value, k) => value === null ? null : [k, value]), "#444");
  plot.pen.font = "8px system-ui";
  for (const [name, [, colour, sign]] of Object.entries(MARKS)) {
    for (const k of marks[name].filter((k) => ecg[k] != null)) {
      label(plot, sign + "\uFE0E", plot.x(k), plot.y(ecg[k]), colour);
    }
  }
}

function drawScores({ scores, time, threshold, pause }) {
  const plot = frame("scores", [time - HISTORY_S, time], [0, 1], 30), points = [], judged = [];
  plot.pen.fillStyle = "#f8dcc8";
  scores.forEach(([at, score, alarm, isJudged], k) => {
    const next = scores[k + 1]?.[0] ?? time, joined = next - at <= pause, left = plot.x(at);
    if (alarm) {
      const width = joined ? plot.x(next) - left + 0.5 : 1;
      plot.pen.fillRect(left, plot.y(1), width, plot.y(0) - plot.y(1));
    }
    points.push([at, score]);
    judged.push(isJudged ? [at, score] : null);
    if (!joined) {
      points.push(null);
      judged.push(null);
    }
  });
  for (const level of [0, threshold, 1]) {
    line(plot, [[time - HISTORY_S, level], [time, level]], "#bbb");
    label(plot, level, 13, plot.y(level));
  }
  for (const ago of [10, 5, 0]) {
    label(plot, ago ? `−${ago} min` : "now", plot.x(time - 60 * ago), plot.y(0) + 12);
  }
  line(plot, points, "#aaa");
  line(plot, judged, "#0072B2");
}

function drawCloud({ cloud }) {
  const values = cloud.length ? cloud.flat() : [650, 950];
  const low = 100 * Math.floor(Math.min(...values) / 100);
  const high = 100 * Math.floor(Math.max(...values) / 100) + 100;
  const plot = frame("cloud", [low, high], [low, high], 36);
  line(plot, [[low, high], [low, low], [high, low], null, [low, low], [high, high]], "#bbb");
  for (const tick of [low, high]) {
    label(plot, tick, 16, plot.y(tick));
    label(plot, tick, plot.x(tick), plot.y(low) + 14);
  }
  cloud.forEach(([earlier, later], k) => {
    plot.pen.fillStyle = `rgba(0, 114, 178, ${0.2 + 0.7 * k / cloud.length})`;
    plot.pen.fillRect(plot.x(earlier) - 1.5, plot.y(later) - 1.5, 3, 3);
  });
}

function showFigures(state) {
  byId("state").textContent = state.state;
  byId("state").className = state.tone;
  byId("detail").textContent = state.detail;
  byId("score").textContent = state.score?.toFixed(2) ?? "–";
  byId("heart_rate").textContent = state.heart_rate ?? "–";
  byId("quality").textContent = state.quality == null ? "–" : `${state.quality}%`;
}

function showCalibration({ can_calibrate: canCalibrate, calibration }) {
  byId("calibration").hidden = !canCalibrate;
  byId("progress").hidden = !calibration;
  const [passed, usable] = calibration ?? [0, 0];
  byId("passed").style.width = `${100 * passed}%`;
  byId("usable").style.width = `${100 * usable}%`;
}

async function calibrate() {
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: "{}" };
  const response = await fetch("calibrate", request).catch(() => null);
  let refusal = "";
  if (response?.status === 403) refusal = "Only the computer that runs the monitor can calibrate.";
  else if (!response?.ok) refusal = "The monitor did not start a calibration.";
  byId("refusal").textContent = refusal;
}

const NOT_CONNECTED = { state: "Not connected", tone: "trouble", detail: "The monitor does not answer, so nothing is known." };
let hasEnded = false;

async function refresh() {
  const state = await fetch("state", { signal: AbortSignal.timeout(3000) })
    .then((response) => response.json())
    .catch(() => NOT_CONNECTED);
  setTimeout(refresh, 200);
  // After its input has ended, the monitor may go. The page then keeps what it showed last.
  if (state === NOT_CONNECTED && hasEnded) return;
  hasEnded = Boolean(state.ended);
  showFigures(state);
  showCalibration(state);
  if (!state.scores) return;
  const clock = `${Math.floor(state.time / 60)} min ${Math.floor(state.time % 60)} s`;
  byId("about").textContent = `${state.method}, ${clock}${state.simulated ? ", simulated" : ""}.`;
  byId("honest_score").textContent = state.honest_score;
  drawEcg(state);
  drawScores(state);
  drawCloud(state);
}

for (const [name, colour, sign] of Object.values(MARKS)) {
  const entry = byId("legend").appendChild(document.createElement("span"));
  const symbol = document.createElement("b");
  symbol.style.color = colour;
  symbol.textContent = sign + "\uFE0E";
  entry.append(symbol, ` ${name}`);
}
byId("calibrate").addEventListener("click", calibrate);
refresh();

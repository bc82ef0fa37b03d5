// Draws the whole RR series, and the window of ECG with its marks.

export const MARKS = {
  qt_start: ["QT start", "▶", "#009E73"], q: ["Q", "▼", "#0072B2"], r: ["R", "●", "#D55E00"],
  s: ["S", "▲", "#CC79A7"], t_peak: ["T peak", "■", "#E69F00"], t_end: ["T end", "◀", "#000000"],
};
const NORMAL = "#333333", REJECTED = "#C1121F", UNCOUNTED = "#AAAAAA", CURSOR = "#0072B2";
const SHADES = { stress: "#F6E8B1", "non-stress": "#EAF1F6", ignore: "#F1F1F1" };
const SPANS = { exclude: "#55555540", drop_marks: "#CC79A726" };
const LEFT = 44, AXIS = 18, TOP = 18;

export function clock(seconds, digits = 0) {
  const total = Number(seconds.toFixed(digits)), minutes = Math.floor(total / 60);
  const rest = (total % 60).toFixed(digits).padStart(digits ? digits + 3 : 2, "0");
  if (minutes < 60) return `${minutes}:${rest}`;
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
}

export function timeAt(canvas, clientX, start, seconds) {
  const x = clientX - canvas.getBoundingClientRect().left - canvas.clientLeft;
  return start + seconds * (x - LEFT) / (canvas.clientWidth - LEFT);
}

class Chart {
  constructor(canvas, start, seconds) {
    Object.assign(this, { start, seconds, width: canvas.clientWidth, bottom: canvas.clientHeight - AXIS });
    canvas.width = this.width * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    this.pen = canvas.getContext("2d");
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.textBaseline = "middle";
  }

  x(time) { return LEFT + (time - this.start) / this.seconds * (this.width - LEFT); }

  text(words, x, y, colour = "#555555", align = "center") {
    Object.assign(this.pen, { fillStyle: colour, textAlign: align, font: "11px system-ui, sans-serif" });
    this.pen.fillText(words, x, y);
  }

  band(from, to, colour) {
    const left = Math.max(this.x(from), LEFT), right = this.x(to);
    this.pen.fillStyle = colour;
    if (right >= LEFT) this.pen.fillRect(left, 0, Math.max(right - left, 1), this.bottom);
  }

  dot(time, y, size, colour) {
    this.pen.fillStyle = colour;
    if (this.x(time) >= LEFT) this.pen.fillRect(this.x(time) - size / 2, y - size / 2, size, size);
  }

  // Draws the stages, the excluded spans and the time axis.
  background({ stages, corrections }) {
    for (const stage of stages) {
      this.band(stage.start, stage.end, SHADES[stage.label]);
      this.band(stage.start, stage.start, "#BBBBBB");
      const left = Math.max(this.x(stage.start), LEFT) + 3;
      const letters = Math.floor((this.x(stage.end) - left) / 6);
      const name = stage.stage.length > letters ? `${stage.stage.slice(0, letters - 1)}…` : stage.stage;
      if (letters > 3) this.text(name, left, 9, "#333333", "left");
    }
    for (const row of corrections) {
      if (row.end !== null && !row.problem) this.band(row.start, row.end, SPANS[row.action]);
    }
    const step = [0.5, 1, 2, 5, 10, 30, 60, 300, 600, 1800, 3600, 14400, 86400]
      .find(size => this.seconds / size < this.width / 70) ?? 604800;
    for (let time = Math.ceil(this.start / step) * step; time < this.start + this.seconds; time += step) {
      this.dot(time, this.bottom, 2, "#555555");
      if (this.x(time) < this.width - 20) this.text(clock(time, step < 1 ? 1 : 0), this.x(time), this.bottom + 10);
    }
  }

  // Returns a function from a value to its height. A value beyond the range stays at the edge.
  scale(low, high, top, bottom) {
    return value => Math.min(Math.max(bottom - (value - low) / (high - low) * (bottom - top), top), bottom);
  }

  rrScale(intervals, top) {
    const [low, high] = intervals.length ? quantiles(intervals, 0.002) : [0.5, 1.1];
    const y = this.scale(0.75 * low, 1.25 * high, top, this.bottom - 4), middle = (low + high) / 2;
    for (const tick of [0.85 * low, 1.15 * high].map(value => Math.round(value * 20) / 20)) {
      this.text(Math.round(1000 * tick), LEFT - 5, y(tick), "#555555", "right");
    }
    this.text("RR, ms", LEFT - 3, y(middle), "#555555", "right");
    return y;
  }
}

function quantiles(values, tail) {
  const sorted = Float64Array.from(values).sort(), skipped = Math.floor(tail * sorted.length);
  return [sorted[skipped], sorted[sorted.length - 1 - skipped]];
}

export function drawOverview(canvas, whole, view) {
  const chart = new Chart(canvas, 0, whole.duration);
  chart.background(whole);
  const y = chart.rrScale(whole.normal.map(point => point[1]), TOP + 4);
  for (const [time, rr] of whole.normal) chart.dot(time, y(rr), 1.6, NORMAL);
  for (const [time, rr] of whole.rejected) chart.dot(time, y(rr), 3, REJECTED);
  chart.band(view.start, view.start + view.seconds, `${CURSOR}40`);
  chart.band(view.cursor, view.cursor, CURSOR);
}

export function drawDetail(canvas, whole, shown, view) {
  const chart = new Chart(canvas, view.start, view.seconds);
  const inside = time => time >= view.start && time <= view.start + view.seconds;
  const beats = shown.beats.filter(beat => inside(beat.r));
  const lane = shown.ecg ? chart.bottom - Math.min(70, chart.bottom / 4) : TOP + 26;
  chart.background(whole);
  if (view.anchor !== null) {
    chart.band(Math.min(view.anchor, view.cursor), Math.max(view.anchor, view.cursor), `${CURSOR}30`);
  }
  for (const beat of beats) {
    chart.band(beat.r, beat.r, beat.normal ? "#00000012" : `${REJECTED}80`);
    const word = wordFor(beat);
    const label = view.seconds > 20 && word ? "•" : word;
    chart.text(label, chart.x(beat.r), TOP + 6, beat.normal || beat.settled ? CURSOR : REJECTED);
  }
  for (const row of whole.corrections) {
    if (row.action === "remove" && !row.problem && inside(row.start)) {
      chart.text("✕", chart.x(row.start), TOP + 18, CURSOR);
    }
  }
  if (shown.ecg) drawEcg(chart, shown, inside, lane - 8);
  const counted = shown.beats.filter(beat => beat.counts).map(beat => beat.rr);
  const y = chart.rrScale(counted.length ? counted : whole.normal.map(point => point[1]), lane);
  for (const beat of beats.filter(beat => beat.rr !== null)) {
    chart.dot(beat.r, y(beat.rr), 5, colourOfInterval(beat));
  }
  if (inside(view.cursor)) chart.dot(view.cursor, 4, 9, CURSOR);
  chart.band(view.cursor, view.cursor, CURSOR);
}

function wordFor(beat) {
  if (beat.settled) return "settled";
  if (!beat.normal) return beat.status.replace("_in_review", "").replace("_", " ");
  if (beat.accepted) return "accepted";
  return beat.added ? "added" : "";
}

function colourOfInterval(beat) {
  if (beat.counts) return NORMAL;
  return beat.normal ? UNCOUNTED : REJECTED;
}

function drawEcg(chart, { ecg, beats }, inside, bottom) {
  const { pen } = chart, timeOf = k => ecg.start + k / ecg.rate;
  const known = ecg.values.filter((value, k) => value !== null && inside(timeOf(k)));
  if (!known.length) return chart.text("No signal", chart.width / 2, bottom / 2);
  const [low, high] = quantiles(known, 0.001), margin = 0.1 * (high - low) || 1;
  const y = chart.scale(low - margin, high + margin, TOP + 22, bottom);
  let drawing = false;
  pen.beginPath();
  ecg.values.forEach((value, k) => {
    const has = value !== null && inside(timeOf(k));
    if (has && drawing) pen.lineTo(chart.x(timeOf(k)), y(value));
    else if (has) pen.moveTo(chart.x(timeOf(k)), y(value));
    drawing = has;
  });
  Object.assign(pen, { strokeStyle: "#444444", lineWidth: 1.1, lineJoin: "round" });
  pen.stroke();
  chart.text("ECG", LEFT - 5, (TOP + bottom) / 2, "#555555", "right");
  for (const [name, [, symbol, colour]] of Object.entries(MARKS)) {
    if (chart.seconds > 20 && name !== "r") continue;
    for (const time of beats.map(beat => beat[name]).filter(time => time !== null && inside(time))) {
      const value = ecg.values[Math.round((time - ecg.start) * ecg.rate)];
      chart.text(symbol, chart.x(time), y(value ?? (low + high) / 2), colour);
    }
  }
}

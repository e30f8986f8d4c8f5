// Draws the plan on a canvas, and only the part that is in view. Names are only ever set as text.
"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const [canvas, view, tip, route] = ["chart", "view", "tip", "route"].map(byId);
const pen = canvas.getContext("2d");
const AXIS = 38, MINUTE = 6e4, HOUR = 60 * MINUTE, DAY = 24 * HOUR, FONT = "12px system-ui, sans-serif";

const jobs = data.jobs.map(([name, due, late, early]) => ({ name, due, late, early, steps: [] }));
const rows = data.rows.map((name, row) => ({ name, steps: [], closed: data.calendars[data.calendarOfRow[data.byJob ? 0 : row]] }));
for (const [job, row, machine, label, colour, family, status, start, end, work, setupStart, setup] of data.steps) {
  const step = { job: jobs[job], row, machine, label, colour, family, status, start, end, work, setupStart, setup };
  step.job.steps.push(step);
  rows[row].steps.push(step);
}
for (const { steps } of [...jobs, ...rows]) steps.sort((a, b) => a.start - b.start || a.end - b.end);

// The view: the times at its edges, its size, the width of the names, the height of a row, and how far down it is.
let from, to, width, height, gutter, rowHeight, scrolled;
let chosen = null, pointed = null, onlyLate = false, isWaiting = false;
const xOf = (time) => gutter + ((time - from) * (width - gutter)) / (to - from);
const timeAt = (x) => from + ((x - gutter) * (to - from)) / (width - gutter);
const yOf = (row) => AXIS + row * rowHeight - scrolled;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// Dates are on the shop's own clock, so they are shown as UTC, whatever the reader's time zone.
const dayFormat = new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", weekday: "short", day: "numeric", month: "short", year: "numeric" });
const dayText = (time) => dayFormat.format(time).replace(",", "");
const hourText = (time) => new Date(time).toISOString().slice(11, time % MINUTE ? 19 : 16);
const numberText = (value) => String(+value.toFixed(6));
const timeText = (time) => (data.dated ? `${dayText(time)} ${hourText(time)}` : numberText(time));
function lengthText(length) {
  if (!data.dated) return `${numberText(length)} ${data.unit ?? ""}`.trim();
  if (length >= 100 * HOUR) return `${Math.round(length / HOUR)} h`;
  const parts = [[Math.floor(length / HOUR), "h"], [Math.floor(length / MINUTE) % 60, "min"], [(length % MINUTE) / 1000, "s"]];
  return parts.filter(([count]) => count).map((part) => part.join(" ")).join(" ") || "0 min";
}

function ticks() {
  const least = ((to - from) * 95) / (width - gutter), power = 10 ** Math.floor(Math.log10(least));
  const round = [1e3, 15e3, ...[1, 5, 15, 30].map((n) => n * MINUTE), ...[1, 2, 3, 6, 12].map((n) => n * HOUR)];
  const days = [1, 2, 7, 14, 28, 91, 364, 3640, 36400].map((n) => n * DAY);
  const gap = (data.dated ? [...round, ...days] : [1, 2, 5, 10].map((n) => n * power)).find((one) => one >= least) ?? least;
  const monday = data.dated ? 4 * DAY : 0, found = [];
  for (let count = Math.ceil((from - monday) / gap); monday + count * gap <= to; count++) {
    const time = monday + count * gap;
    if (!data.dated) found.push([time, "", numberText(time)]);
    else if (gap >= DAY) found.push([time, found.length ? "" : dayText(time).slice(-4), dayText(time).slice(0, -5)]);
    else found.push([time, !found.length || time % DAY === 0 ? dayText(time).slice(0, -5) : "", hourText(time)]);
  }
  return found;
}

function box(start, end, top, tall, colour) {
  // Whole pixels are filled many times faster.
  const left = Math.round(Math.max(xOf(start), gutter - 2)), wide = Math.max(Math.round(Math.min(xOf(end), width + 2)) - left, 1);
  pen.fillStyle = colour;
  pen.fillRect(left, top, wide, tall);
  return [left, top, wide, tall];
}

function line(points, colour, thickness = 1, dashes = []) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: thickness }).setLineDash(dashes);
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(clamp(x, -1e6, 1e6), y);
  pen.stroke();
  pen.setLineDash([]);
}

const hatch = (() => {
  const tile = Object.assign(document.createElement("canvas"), { width: 7, height: 7 }), tilePen = tile.getContext("2d");
  for (let at = 0; at < 7; at++) tilePen.fillRect(at, 6 - at, 1, 1);
  return pen.createPattern(tile, "repeat");
})();
const isFaded = (step) => (chosen ? step.job !== chosen : onlyLate && !step.job.late);
const isDark = (colour) => [0.3, 0.59, 0.11].reduce((sum, share, at) => sum + share * parseInt(colour.substr(1 + 2 * at, 2), 16), 0) < 133;

function drawStep(step, labels) {
  const margin = Math.round(rowHeight / 8), top = yOf(step.row) + margin, tall = rowHeight - 2 * margin, isDone = step.status.startsWith("done");
  pen.globalAlpha = isFaded(step) ? 0.15 : isDone && step.job !== chosen ? 0.45 : 1;
  const hasSetup = step.setupStart !== null && xOf(step.start) - xOf(step.setupStart) > 0.3;
  if (hasSetup) box(step.setupStart, step.start, top + (tall >> 2), tall >> 1, data.colours.setup);
  if (step.end < from || step.start > to) return;
  const shape = box(step.start, step.end, top, tall, step.colour), isFixed = step.status === "fixed";
  if (isFixed) box(step.start, step.end, top, tall, hatch);
  if (step.job.late && !data.byJob) box(step.start, step.end, top + tall - 4, 4, data.colours.late);
  const isLit = step.job === chosen || step.job === pointed?.job;
  if (shape[2] > 10 || isLit) Object.assign(pen, { strokeStyle: isLit || isFixed ? "#000" : "#555", lineWidth: isLit ? 2 : 0.6 }).strokeRect(...shape);
  if (shape[2] > 24 && !data.byJob && !isFaded(step)) labels.push([step, shape, !isDone && step.work === step.end - step.start]);
}

function drawRow(row, number) {
  const top = yOf(number), labels = [];
  for (const step of row.steps) if (step.end >= from && (step.setupStart ?? step.start) <= to) drawStep(step, labels);
  pen.globalAlpha = 0.78;
  for (let at = 0; at < row.closed.length && row.closed[at] <= to; at += 2) {
    const [left, right] = [Math.max(xOf(row.closed[at]), gutter), Math.min(xOf(row.closed[at + 1]), width)].map(Math.round);
    if (right > left) Object.assign(pen, { fillStyle: data.colours.closed }).fillRect(left, top, right - left, rowHeight);
  }
  pen.globalAlpha = 1;
  for (const [step, [left, , wide], isPlain] of labels) {
    pen.fillStyle = isPlain && isDark(step.colour) ? "#fff" : "#000";
    if (pen.measureText(step.job.name).width < wide - 5) pen.fillText(step.job.name, left + 3, top + rowHeight / 2);
  }
  if (data.byJob && row.steps.length) drawDueDate(row.steps[0].job);
}

function drawDueDate(job) {
  if (job.due === null) return;
  const last = job.steps.at(-1), [x, y] = [xOf(job.due), yOf(last.row) + rowHeight / 2], colour = job.late ? data.colours.late : "#000";
  line([[xOf(last.end), y], [x, y]], colour, 0.7, [2, 3]);
  line([[x, y - 3], [x + 3, y], [x, y + 3], [x - 3, y], [x, y - 3], [x + 3, y]], colour, 3);
}

function drawRoute(job) {
  const middle = (step, time) => [xOf(time), yOf(step.row) + rowHeight / 2];
  job.steps.slice(1).forEach((step, at) => line([middle(job.steps[at], job.steps[at].end), middle(step, step.start)], "#000", 1.5));
  drawDueDate(job);
}

function draw() {
  [isWaiting, scrolled] = [false, Math.round(view.scrollTop)];
  Object.assign(pen, { font: FONT, textBaseline: "middle", textAlign: "left", fillStyle: "#fff" }).fillRect(0, 0, width, height);
  const marks = ticks(), first = Math.floor(scrolled / rowHeight), shown = rows.slice(first, first + height / rowHeight + 2);
  for (const [time] of marks) line([[xOf(time), AXIS], [xOf(time), yOf(rows.length)]], "#e8e8e8");
  shown.forEach((row, at) => drawRow(row, first + at));
  if (chosen ?? pointed) drawRoute(chosen ?? pointed.job);
  if (data.now !== null) line([[xOf(data.now), AXIS], [xOf(data.now), yOf(rows.length)]], "#000", 1.2, [5, 4]);
  Object.assign(pen, { fillStyle: "#fff" }).fillRect(0, 0, gutter, height);
  Object.assign(pen, { fillStyle: "#222", textAlign: "right" });
  shown.forEach(({ name }, at) => pen.fillText(name.length > 40 ? `${name.slice(0, 39)}…` : name, gutter - 8, yOf(first + at + 0.5), gutter - 12));
  Object.assign(pen, { fillStyle: "#fff" }).fillRect(0, 0, width, AXIS);
  Object.assign(pen, { fillStyle: "#222", textAlign: "center" });
  for (const [time, above, text] of marks) [above, text].forEach((part, level) => pen.fillText(part, xOf(time), 12 + 15 * level));
  if (!data.dated) Object.assign(pen, { textAlign: "left" }).fillText(data.unit ?? "time", gutter, 12);
  line([[gutter, AXIS], [width, AXIS]], "#999");
}

function redraw() {
  if (!isWaiting) requestAnimationFrame(draw);
  isWaiting = true;
}

function resize() {
  [width, height, pen.font] = [view.clientWidth, view.clientHeight, FONT];
  gutter = clamp(rows.reduce((most, { name }) => Math.max(most, pen.measureText(name.slice(0, 40)).width), 0) + 22, 50, width / 4);
  rowHeight = clamp(Math.floor((height - AXIS) / rows.length), data.byJob ? 14 : 22, data.byJob ? 32 : 60);
  byId("sheet").style.height = `${Math.max(height, AXIS + rows.length * rowHeight)}px`;
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  pen.scale(devicePixelRatio, devicePixelRatio);
  draw();
}

function show(start, end) {
  const [first, , last] = data.extent, whole = last - first, margin = whole / 25;
  const length = clamp(end - start, Math.max(whole / 1e6, data.dated ? 5e3 : 0), whole + 2 * margin);
  from = clamp((start + end - length) / 2, first - margin, last + margin - length);
  to = from + length;
  redraw();
}
const showWithMargin = (start, end) => show(start - (end - start) / 40, end + (end - start) / 40);
const zoom = (factor, time = (from + to) / 2) => show(time - (time - from) * factor, time + (to - time) * factor);
const pan = (share) => show(from + share * (to - from), to + share * (to - from));

function stepAt({ offsetX: x, offsetY: y }) {
  const row = x >= gutter && y >= AXIS ? rows[Math.floor((y - AXIS + view.scrollTop) / rowHeight)] : null;
  const gap = (step) => Math.max(xOf(step.setupStart ?? step.start) - x, x - xOf(step.end), 0);
  return row?.steps.reduce((best, step) => (gap(step) < (best ? gap(best) : 3) ? step : best), null) ?? null;
}

function dueText({ due, late, early }) {
  const verdict = late ? `${lengthText(late)} late` : early ? `${lengthText(early)} early` : "on time";
  return due === null ? "" : `Due ${timeText(due)}: ${verdict}`;
}

function stepLines(step) {
  const kind = [step.status === "planned" ? "" : step.status, step.family ? `family ${step.family}` : ""];
  const lengths = [step.work === null ? "" : `Work ${lengthText(step.work)}`, step.setup ? `set-up ${lengthText(step.setup)}` : ""];
  const isOneDay = data.dated && dayText(step.start) === dayText(step.end);
  const place = `${step.job.steps.length > 1 ? `Step ${step.label} on` : "On"} machine ${step.machine}`;
  return [place, `${timeText(step.start)} to ${isOneDay ? hourText(step.end) : timeText(step.end)}`, [...lengths, ...kind].filter(Boolean).join(", ")];
}

function point(event) {
  const before = pointed;
  pointed = event && stepAt(event);
  tip.hidden = !pointed;
  canvas.style.cursor = pointed ? "pointer" : "grab";
  if (pointed) {
    tip.textContent = [pointed.job.name, ...stepLines(pointed), dueText(pointed.job)].filter(Boolean).join("\n");
    const isLow = event.clientY + 16 + tip.offsetHeight > innerHeight;
    tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - 390))}px`;
    tip.style.top = `${event.clientY + (isLow ? -12 - tip.offsetHeight : 16)}px`;
  }
  if (pointed !== before) redraw();
}

function choose(job) {
  chosen = job ?? null;
  route.hidden = !job;
  if (job) {
    [route.children[0].textContent, route.children[1].textContent] = [job.name, dueText(job)];
    const item = (step) => Object.assign(document.createElement("li"), { textContent: stepLines(step).join("\n") });
    route.children[2].replaceChildren(...job.steps.map(item));
  }
  redraw();
}

function find(text) {
  const wanted = text.trim().toLowerCase(), matches = wanted ? jobs.filter(({ name }) => name.toLowerCase().includes(wanted)) : [];
  byId("names").replaceChildren(...matches.slice(0, 30).map(({ name }) => new Option(name)));
  choose(matches.find(({ name }) => name.toLowerCase() === wanted) ?? (matches.length === 1 ? matches[0] : null));
  point(null);
  if (!chosen) return;
  const [start, end] = [chosen.steps[0].start, chosen.steps.at(-1).end], margin = (end - start) / 5 || (to - from) / 50;
  show(start - margin, end + margin);
  view.scrollTop = (chosen.steps[0].row + 0.5) * rowHeight - (height - AXIS) / 2;
}

// By finger or mouse that is down, where it last was. One drags, and two pinch.
const touches = new Map();
let dragged = 0;
canvas.onpointerdown = (event) => {
  dragged = touches.size ? Infinity : 0;
  touches.set(event.pointerId, event);
  canvas.setPointerCapture(event.pointerId);
};
canvas.onpointermove = (event) => {
  const before = touches.get(event.pointerId), other = [...touches.values()].find((one) => one.pointerId !== event.pointerId);
  if (!before) return point(event);
  touches.set(event.pointerId, event);
  dragged += Math.abs(event.clientX - before.clientX) + Math.abs(event.clientY - before.clientY);
  const apart = (one) => Math.max(20, Math.abs(one.clientX - other.clientX));
  if (other) zoom(apart(before) / apart(event), timeAt(other.clientX - canvas.getBoundingClientRect().left));
  else pan((before.clientX - event.clientX) / (width - gutter));
  view.scrollTop += other ? 0 : before.clientY - event.clientY;
  if (dragged > 4) point(null);
};
canvas.onpointerup = (event) => {
  const job = stepAt(event)?.job;
  if (touches.delete(event.pointerId) && dragged <= 4) choose(job === chosen ? null : job);
};
canvas.onpointercancel = (event) => touches.delete(event.pointerId);
canvas.onpointerleave = () => point(null);
canvas.addEventListener("wheel", (event) => {
  if (event.offsetX < gutter) return; // over the names it scrolls the rows
  event.preventDefault();
  const [across, down] = [event.deltaX, event.deltaY].map((delta) => delta * (event.deltaMode ? 30 : 1));
  if (event.shiftKey || Math.abs(across) > Math.abs(down)) pan((across || down) / width);
  else zoom(Math.exp(clamp(down / 400, -1.5, 1.5)), timeAt(event.offsetX));
  point(event);
}, { passive: false });
const fit = () => showWithMargin(data.extent[0], data.extent[2]);
const keys = { "+": () => zoom(0.5), "=": () => zoom(0.5), "-": () => zoom(2), 0: fit, ArrowLeft: () => pan(-0.2), ArrowRight: () => pan(0.2), Escape: () => choose(null) };
document.onkeydown = (event) => void (event.target === byId("find") || event.ctrlKey || event.metaKey || keys[event.key]?.());
[byId("in").onclick, byId("out").onclick, byId("fit").onclick] = [keys["+"], keys["-"], fit];
byId("find").oninput = (event) => find(event.target.value);
byId("late")?.addEventListener("click", (event) => {
  onlyLate = !onlyLate;
  event.target.setAttribute("aria-pressed", onlyLate);
  choose(null);
});
view.onscroll = redraw;
showWithMargin(data.extent[1], data.extent[2]);
resize();
new ResizeObserver(resize).observe(view);

"use strict";
const data = JSON.parse(document.getElementById("replay-data").textContent);
const [button, slider, clock, speed] = ["play", "time", "clock", "speed"].map((id) => document.getElementById(id));
const IS_CITY = data.stations.length > 0;
const PIXELS = 1000;
const SIZE = data.zones.length <= 100 && !IS_CITY ? 46 : 26;

// Each has a different shape, so colour is never the only cue. The first six are a unit's statuses.
const circle = Array.from({ length: 20 }, (_, k) => [Math.cos(k * Math.PI / 10), Math.sin(k * Math.PI / 10)]);
const square = [[-0.85, -0.85], [0.85, -0.85], [0.85, 0.85], [-0.85, 0.85]];
const star = Array.from({ length: 10 }, (_, k) => [Math.sin(k * Math.PI / 5), -Math.cos(k * Math.PI / 5)].map((v) => v * (k % 2 ? 0.6 : 1.4)));
const cross = [[-1, -3], [1, -3], [1, -1], [3, -1], [3, 1], [1, 1], [1, 3], [-1, 3], [-1, 1], [-3, 1], [-3, -1], [-1, -1]];
const SYMBOLS = [
  ["idle", "#009e73", circle],
  ["driving to a call", "#0072b2", [[0, -1], [1, 0.85], [-1, 0.85]]],
  ["on scene", "#56b4e9", square],
  ["driving to hospital", "#cc79a7", [[0, -1.1], [1.1, 0], [0, 1.1], [-1.1, 0]]],
  null,
  ["at hospital", "#f0e442", [[0, 1], [1, -0.85], [-1, -0.85]]],
  ["call not yet reached", "#d55e00", star],
  ["hospital", "#1a1a1a", cross.map(([x, y]) => [x / 3, y / 3])],
  ["station", "#ffffff", square.map(([x, y]) => [x * 0.6, y * 0.6])],
];
const [IDLE, HANDING_OVER, CALL, HOSPITAL, STATION] = [0, 5, 6, 7, 8];

function add(parent, tag, text = "") {
  return Object.assign(parent.appendChild(document.createElement(tag)), { textContent: text });
}

function mark(pen, kind, [x, y], size = SIZE) {
  const [, colour, corners] = SYMBOLS[kind];
  pen.beginPath();
  for (const [dx, dy] of corners) pen.lineTo(x + dx * size, y + dy * size);
  pen.closePath();
  Object.assign(pen, { fillStyle: colour, strokeStyle: "#1a1a1a", lineWidth: size / 8 });
  pen.fill();
  pen.stroke();
}

function penFor(canvas) {
  canvas.width = canvas.height = PIXELS;
  const pen = canvas.getContext("2d");
  pen.scale(PIXELS / data.side, PIXELS / data.side);
  return pen;
}

function drawMap() {
  const canvas = document.createElement("canvas"), pen = penFor(canvas);
  for (const [x, y, toX, toY] of data.streets) {
    pen.moveTo(x, y);
    pen.lineTo(toX, toY);
  }
  Object.assign(pen, { strokeStyle: "#c8c8c8", lineWidth: 3 });
  pen.stroke();
  for (const zone of data.stations) mark(pen, STATION, data.zones[zone]);
  for (const zone of data.hospitals) mark(pen, HOSPITAL, data.zones[zone], SIZE * (IS_CITY ? 1 : 1.8));
  return canvas;
}

function along(from, to, share) {
  const way = data.routes[`${from}-${to}`] ?? [...data.zones[from], ...data.zones[to]];
  const lengths = [];
  for (let n = 2; n < way.length; n += 2) lengths.push(Math.hypot(way[n] - way[n - 2], way[n + 1] - way[n - 1]));
  let left = share * lengths.reduce((a, b) => a + b);
  for (const [n, length] of lengths.entries()) {
    if (left < length) return [0, 1].map((axis) => way[2 * n + axis] + (way[2 * n + 2 + axis] - way[2 * n + axis]) * left / length);
    left -= length;
  }
  return data.zones[to];
}

function drawSide(side, now) {
  const { pen, totals } = side, waiting = new Map();
  pen.clearRect(0, 0, data.side, data.side);
  pen.drawImage(map, 0, 0, data.side, data.side);
  let reached = 0, minutes = 0, late = 0, open = 0;
  for (const [received, arrived, zone, isLate] of side.calls) {
    if (arrived <= now) {
      reached += 1;
      minutes += arrived - received;
      late += isLate;
    } else if (received <= now) {
      open += 1;
      waiting.set(zone, (waiting.get(zone) ?? 0) + 1);
    }
  }
  for (const [zone, count] of waiting) {
    const [x, y] = data.zones[zone];
    mark(pen, CALL, [x, y]);
    Object.assign(pen, { fillStyle: "#1a1a1a", font: `bold ${1.8 * SIZE}px sans-serif` });
    if (count > 1) pen.fillText(count, x + SIZE, y - SIZE);
  }
  const crowd = new Map();
  side.legs.forEach((legs, unit) => {
    const [start, end, status, from, to] = legs.findLast((leg) => leg[0] <= now);
    const changes = side.shifts?.[unit].filter((minute) => minute <= now % side.period) ?? [];
    if (status === IDLE && changes.length % 2) return;
    const place = along(from, to, end > start ? (now - start) / (end - start) : 1);
    const before = crowd.get(String(place)) ?? 0;
    crowd.set(String(place), before + 1);
    mark(pen, status, place.map((value) => value + before * SIZE * 0.6));
  });
  const mean = reached ? `, mean ${(minutes / reached).toFixed(2)} min` : "";
  totals.textContent = `${reached} reached${mean}${data.hasTargets ? `, ${late} late` : ""}; ${open} not yet`;
}

function draw() {
  const now = Number(slider.value), two = (n) => String(Math.floor(n)).padStart(2, "0");
  const day = `day ${Math.floor(now / 1440) + 1}, ${two(now / 60 % 24)}:${two(now % 60)}`;
  clock.textContent = IS_CITY ? day : `minute ${now.toFixed(1)}`;
  for (const side of data.sides) drawSide(side, now + 1e-6);
}

let frame = null;

function pause() {
  cancelAnimationFrame(frame);
  [frame, button.textContent] = [null, "Play"];
}

function play() {
  let then = performance.now();
  if (Number(slider.value) >= data.end - 1e-6) slider.value = 0;
  button.textContent = "Pause";
  frame = requestAnimationFrame(function advance() {
    const now = performance.now();
    slider.value = Number(slider.value) + Math.min(now - then, 250) / 1000 * speed.value;
    then = now;
    draw();
    if (Number(slider.value) >= data.end - 1e-6) pause();
    else frame = requestAnimationFrame(advance);
  });
}

const map = drawMap();
for (const side of data.sides) {
  const figure = add(document.getElementById("sides"), "figure");
  add(figure, "figcaption", side.label);
  const canvas = add(figure, "canvas");
  canvas.setAttribute("aria-label", `Map of units and calls under ${side.label}`);
  Object.assign(side, { pen: penFor(canvas), totals: add(figure, "p") });
}
SYMBOLS.forEach((symbol, kind) => {
  if (!symbol || (!IS_CITY && (kind === HANDING_OVER || kind === STATION))) return;
  const entry = add(document.getElementById("legend"), "span"), canvas = add(entry, "canvas");
  canvas.width = canvas.height = 48;
  mark(canvas.getContext("2d"), kind, [24, 24], 16);
  entry.append(symbol[0]);
});
slider.max = data.end;
speed.value = IS_CITY ? 5 : 1;
slider.addEventListener("input", draw);
button.addEventListener("click", () => (frame === null ? play() : pause()));
draw();

// Which part of the network is in sight, and where a link lies on the screen. One unit of the drawing is one pixel.

const net = data.map;
const MOST_ZOOM = 400;

// A line is stored as whole steps from each point to the next.
function pointsOf(steps) {
  const points = [];
  for (let at = 0, x = 0, y = 0; at < steps.length; at += 2) points.push([(x += steps[at]) / net.steps, (y += steps[at + 1]) / net.steps]);
  return points;
}

const placeOf = (node) => [net.x[node], net.y[node]];
const courses = net.links.map((_, link) => [placeOf(net.from[link]), ...pointsOf(net.bends[link] ?? []), placeOf(net.to[link])]);
const outline = { areas: net.outline.areas.map((rings) => rings.map(pointsOf)), lines: net.outline.lines.map(pointsOf) };

function boxOf(points) {
  let [left, low] = points[0] ?? [0, 0], right = left, high = low;
  for (const [x, y] of points) [left, right, low, high] = [Math.min(left, x), Math.max(right, x), Math.min(low, y), Math.max(high, y)];
  return { x: (left + right) / 2, y: (low + high) / 2, width: right - left, height: high - low };
}

const networkPoints = [...net.nodes.map((_, node) => placeOf(node)), ...courses.flat()], outlinePoints = [...outline.areas.flat(2), ...outline.lines.flat()];
// An outline that fits closely is shown whole. To see more of a larger one, the reader may zoom further out.
const [networkBox, outlineBox] = [boxOf(networkPoints), boxOf([...networkPoints, ...outlinePoints])];
const wholeBox = outlineBox.width <= 1.4 * networkBox.width && outlineBox.height <= 1.4 * networkBox.height ? outlineBox : networkBox;
const leastZoom = wholeBox === outlineBox ? 1 : 1 / 1.6;
const wholeView = { zoom: 1, x: wholeBox.x, y: wholeBox.y };
const sheet = { width: 0, height: 0, fit: 1 }; // `fit` is the scale at which all is in sight
let view = { ...wholeView };

function measureSheet() {
  const width = byId("map").clientWidth || 1050, isNarrow = width < 600, margin = isNarrow ? 22 : 40;
  const above = 48; // and below, clear of the zoom buttons and the scale bar
  const spanX = Math.max(0.02, wholeBox.width), spanY = Math.max(0.02, wholeBox.height);
  const fit = Math.min((width - (isNarrow ? 2 : 4) * margin) / spanX, ((isNarrow ? 520 : 720) - 2 * above) / spanY);
  Object.assign(sheet, { width, fit, height: Math.max(isNarrow ? 340 : 280, Math.round(spanY * fit + 2 * above)) });
  byId("map").setAttribute("viewBox", `0 0 ${width} ${sheet.height}`);
}

const scaleNow = () => sheet.fit * view.zoom;
const onSheet = ([x, y]) => [sheet.width / 2 + (x - view.x) * scaleNow(), sheet.height / 2 - (y - view.y) * scaleNow()];
const inSight = ([x, y]) => x >= 0 && x <= sheet.width && y >= 0 && y <= sheet.height;
const tenths = (value) => Math.round(value * 10) / 10;
const pathOf = (points) => `M${points.map(([x, y]) => `${tenths(x)} ${tenths(y)}`).join("L")}`;
const apart = (a, b) => Math.hypot(b[0] - a[0], b[1] - a[1]);
const lengthOf = (points) => points.reduce((sum, point, at) => sum + (at && apart(points[at - 1], point)), 0);

// What a drag could bring into sight is drawn too.
function isNear(points) {
  const box = boxOf(points);
  return Math.abs(box.x - sheet.width / 2) < box.width / 2 + sheet.width && Math.abs(box.y - sheet.height / 2) < box.height / 2 + sheet.height;
}

// The same line, `by` pixels to the right of one who travels along it.
function shifted(points, by) {
  if (!by) return points;
  return points.map(([x, y], at) => {
    const before = points[Math.max(at - 1, 0)], after = points[Math.min(at + 1, points.length - 1)], step = by / (apart(before, after) || 1);
    return [x - (after[1] - before[1]) * step, y + (after[0] - before[0]) * step];
  });
}

// The place at this share of a line's length, and the line's heading there in degrees.
function along(points, share) {
  let left = share * lengthOf(points), at = 1;
  while (at < points.length - 1 && left > apart(points[at - 1], points[at])) left -= apart(points[at - 1], points[at++]);
  const [a, b] = [points[at - 1], points[at]], part = left / (apart(a, b) || 1);
  return [tenths(a[0] + (b[0] - a[0]) * part), tenths(a[1] + (b[1] - a[1]) * part), (Math.atan2(b[1] - a[1], b[0] - a[0]) * 180) / Math.PI];
}

function distanceTo(points, spot) {
  let least = Infinity;
  for (let at = 1; at < points.length; at++) {
    const [a, b] = [points[at - 1], points[at]], dx = b[0] - a[0], dy = b[1] - a[1];
    const part = Math.max(0, Math.min(1, ((spot[0] - a[0]) * dx + (spot[1] - a[1]) * dy) / (dx * dx + dy * dy || 1)));
    least = Math.min(least, apart([a[0] + dx * part, a[1] + dy * part], spot));
  }
  return least;
}

// Mercator's scale changes with the latitude, so the bar is true at the middle of the view.
function drawScaleBar() {
  if (!net.globe) return;
  const { equator, radius, unit, earth } = net.globe;
  const perPixel = earth / radius / Math.cosh((view.y - equator) / radius) / scaleNow(), most = perPixel * Math.min(130, sheet.width / 4);
  const power = 10 ** Math.floor(Math.log10(most)), length = power * [5, 2, 1].find((step) => step * power <= most);
  byId("map-scale").textContent = `${figure(length)} ${unit}`;
  byId("map-scale").style.width = `${length / perPixel}px`;
}

// `redraw` is called when the view has changed, and `tapped` with the place of a click that is no drag.
function allowMoving(redraw, tapped) {
  const svg = byId("map");
  const spotOf = (event) => {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    return [x, y];
  };
  const zoom = (by, [x, y] = [sheet.width / 2, sheet.height / 2]) => {
    const zoom = Math.max(leastZoom, Math.min(MOST_ZOOM, view.zoom * by)), shift = 1 / scaleNow() - 1 / (sheet.fit * zoom);
    view = zoom < 1.001 ? { ...wholeView, zoom } : { zoom, x: view.x + (x - sheet.width / 2) * shift, y: view.y - (y - sheet.height / 2) * shift };
    redraw();
  };
  let start = null;
  const moved = (event) => spotOf(event).map((value, axis) => value - start[axis]);
  svg.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !event.isPrimary) return;
    start = spotOf(event);
    svg.setPointerCapture(event.pointerId);
  });
  svg.addEventListener("pointermove", (event) => {
    if (start && event.isPrimary) svg.firstChild.setAttribute("transform", `translate(${moved(event)})`);
  });
  svg.addEventListener("pointerup", (event) => {
    if (!start || !event.isPrimary) return;
    const [dx, dy] = moved(event), spot = start;
    start = null;
    if (Math.hypot(dx, dy) < 5) return tapped(spot);
    view = { ...view, x: view.x - dx / scaleNow(), y: view.y + dy / scaleNow() };
    redraw();
  });
  svg.addEventListener("pointercancel", () => {
    start = null;
    redraw();
  });
  svg.addEventListener("dblclick", (event) => zoom(2, spotOf(event)));
  byId("zoom-in").addEventListener("click", () => zoom(1.6));
  byId("zoom-out").addEventListener("click", () => zoom(1 / 1.6));
  byId("zoom-reset").addEventListener("click", () => {
    view = { ...wholeView };
    redraw();
  });
  addEventListener("resize", () => {
    if (svg.clientWidth === sheet.width) return;
    measureSheet();
    redraw();
  });
}

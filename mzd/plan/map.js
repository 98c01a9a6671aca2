// Draws `plan`. Names reach the page only as textContent, so none can become markup.
const byId = (id) => document.getElementById(id);
const map = byId("map");
const number = (value) => value.toLocaleString("en-US", { maximumFractionDigits: value < 10 ? 2 : value < 1000 ? 1 : 0 });
const distance = (value) => `${number(value)} ${plan.units}`;
const hubOf = (node) => plan.hubs[plan.zoneOf[node]];
const polyline = (points) => points.map((point) => point.join(",")).join(" ");
let view = [0, 0, ...plan.size];
let origin = null;
let dragged = false;

function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
}

function draw(tag, attributes, details) {
  const element = map.appendChild(document.createElementNS(map.namespaceURI, tag));
  setAttributes(element, attributes);
  if (details) {
    element.onpointermove = (event) => showTip(event, details());
    element.onpointerleave = () => (byId("tip").hidden = true);
  }
  return element;
}

function showTip(event, text) {
  Object.assign(byId("tip"), { hidden: false, textContent: text });
  byId("tip").style.left = `${event.clientX + 14}px`;
  byId("tip").style.top = `${Math.min(event.clientY + 14, innerHeight - 100)}px`;
}

function between(one, other) {
  const [[x1, y1], [x2, y2]] = [plan.points[one], plan.points[other]];
  return { x1, y1, x2, y2 };
}

function describePlace(node) {
  const hub = hubOf(node);
  const role = plan.unused[node] ? "Site without loads or a hub" : hub === undefined ? "In no zone" : hub === node ? "Hub" : `Zone of ${plan.names[hub]}`;
  return `${plan.names[node]}\n${role}\nSends ${number(plan.sent[node])}, receives ${number(plan.received[node])}`;
}

function showRoute([from, to, loads, straight, length, routeNumber]) {
  const hubs = plan.routes[routeNumber];
  route.setAttribute("points", polyline([from, ...hubs, to].map((node) => plan.points[node])));
  const way = hubs.length
    ? `Relayed at ${hubs.map((hub) => plan.names[hub]).join(", ")}.\n${distance(length)}, against ${number(straight)} point to point.`
    : `Goes direct: ${distance(straight)}.`;
  byId("story").textContent = `${plan.names[from]} to ${plan.names[to]}: ${number(loads)} loads.\n${way}`;
}

function listLoads(node) {
  origin = node;
  places.forEach((place, index) => place.classList.toggle("chosen", index === node));
  route.removeAttribute("points");
  byId("story").textContent = "";
  byId("heading").textContent = node === null ? "Busiest pairs" : `Loads of ${plan.names[node]}`;
  const pairs = plan.pairs.filter(([from, to]) => node === null || from === node || to === node);
  byId("loads").replaceChildren(
    ...pairs.slice(0, node === null ? 30 : 400).map((pair) =>
      Object.assign(document.createElement("button"), {
        textContent: `${plan.names[pair[0]]} → ${plan.names[pair[1]]}: ${number(pair[2])}`,
        onclick: () => showRoute(pair),
      }),
    ),
  );
}

function choose(node) {
  const pair = node !== origin && plan.pairs.find(([from, to]) => from === origin && to === node);
  if (pair && !route.hasAttribute("points")) showRoute(pair);
  else listLoads(node);
}

function setView(next) {
  view = next;
  map.setAttribute("viewBox", view.join(" "));
  const radius = (Math.max(3, Math.min(7, 60 / Math.sqrt(plan.unused.filter((unused) => !unused).length))) * view[2]) / plan.size[0];
  places.forEach((place, node) => {
    const [x, y] = plan.points[node];
    const half = radius * (hubOf(node) === node ? 1.3 : plan.unused[node] ? 0.35 : 0.9 * plan.sizes[node]);
    const box = { x: x - half, y: y - half, width: 2 * half, height: 2 * half, rx: hubOf(node) === node ? 0 : half };
    setAttributes(place, box);
  });
  const zoom = view[2] / plan.size[0];
  for (const { node, offset, text, leader } of labels) {
    const [x1, y1] = plan.points[node];
    const [x, y] = [x1 + offset[0] * zoom, y1 - offset[1] * zoom];
    setAttributes(text, { x, y, "font-size": plan.font * zoom });
    if (leader) setAttributes(leader, { x1, y1, x2: x, y2: y });
  }
  setAttributes(byId("arrow"), { markerWidth: 8 * zoom, markerHeight: 8 * zoom });
  showScale();
}

function showScale() {
  if (!plan.scaleBar) return;
  const [length, amount, units] = plan.scaleBar;
  const perPixel = amount / length / map.getScreenCTM().a;
  const power = 10 ** Math.floor(Math.log10(200 * perPixel));
  const shown = [5, 2, 1].map((step) => step * power).find((value) => value <= 200 * perPixel);
  Object.assign(byId("scale"), { hidden: false, textContent: `${shown.toLocaleString("en-US", { maximumSignificantDigits: 1 })} ${units}` });
  byId("scale").style.width = `${shown / perPixel}px`;
}

for (const line of plan.borders) draw("polyline", { class: "border", points: polyline(line) });
for (const [one, other, there, back, weight, length] of plan.lanes) {
  const look = { class: "lane", "stroke-width": 0.7 + 7 * weight, opacity: 0.2 + 0.6 * Math.sqrt(weight) };
  draw("line", { ...between(one, other), ...look }, () =>
    `${plan.names[one]} to ${plan.names[other]}\n${distance(length)}\n${number(there)} loads there, ${number(back)} back`);
}
for (const [node, hub] of plan.spokes) draw("line", { ...between(node, hub), class: "spoke", stroke: plan.colours[hub] });
for (const [from, to, loads, weight] of plan.directFlows) {
  const { x1, y1, x2, y2 } = between(from, to);
  const d = `M${x1} ${y1}Q${(x1 + x2) / 2 - 0.15 * (y2 - y1)} ${(y1 + y2) / 2 + 0.15 * (x2 - x1)} ${x2} ${y2}`;
  draw("path", { d, class: "direct", "stroke-width": 0.7 + 7 * weight }, () =>
    `${plan.names[from]} to ${plan.names[to]}\n${number(loads)} loads go direct`);
}
const leaders = plan.labels.map(([, , , isFar]) => isFar && draw("line", { class: "leader" }));
const route = draw("polyline", { id: "route" });
const places = plan.points.map((_, node) => {
  const kind = hubOf(node) === node ? "hub" : plan.unused[node] ? "unused" : hubOf(node) === undefined ? "unzoned" : "";
  const look = { class: `place ${kind}`, fill: plan.colours[node], "data-node": node };
  return draw("rect", look, () => describePlace(node));
});
const labels = plan.labels.map(([node, name, offset], index) => {
  const text = draw("text", { class: hubOf(node) === node ? "label" : "label minor" });
  text.textContent = name;
  return { node, offset, text, leader: leaders[index] };
});

onresize = showScale;
map.onpointerdown = () => (dragged = false);
map.onclick = (event) => {
  const node = event.target.dataset.node;
  if (!dragged) node === undefined ? listLoads(null) : choose(Number(node));
};
map.onpointermove = (event) => {
  if (!event.buttons) return;
  const scale = map.getScreenCTM().a;
  dragged ||= Math.abs(event.movementX) + Math.abs(event.movementY) > 2;
  setView([view[0] - event.movementX / scale, view[1] - event.movementY / scale, view[2], view[3]]);
};
map.onwheel = (event) => {
  event.preventDefault();
  const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
  const factor = Math.min(Math.exp(event.deltaY / 500), (2 * plan.size[0]) / view[2]);
  setView([x + (view[0] - x) * factor, y + (view[1] - y) * factor, view[2] * factor, view[3] * factor]);
};
setView(view);
listLoads(null);

// The names of towns, lines, stations and the user's own places. None covers another, or track that stands out.

const MOST_LINE_NAMES = 10;
const SHORTEST_LABELED_PX = 110;
const MOST_STATIONS_NAMED = 100; // With more in sight, the map is too far out for their names.
const MOST_TRIED = 200;
const PX_PER_TOWN = 40000;
const CELL_PX = 5;
const TAKEN = 255; // The cost of covering a cell of a name or of harmed track, against 1 for other track.
const SIDES = [[0, -1], [1, 0], [-1, 0], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]];

// A name lies at the nearest of `distances` at which the cost of what it covers is at most `cost`.
const LINE_NAME = { font: "600 12px", color: "#3c4654", distances: [15], cost: 0 };
const STATION_NAME = { font: "11px", color: "#1d2733", distances: [9, 12], cost: 0, mustBeNearest: true };
const OWN_NAME = { font: "italic 11px", distances: [5], cost: 0, apart: 40 };
const TOWN_NAME = { font: "italic 12px", color: "#6b7078", distances: [5, 11], cost: 0, apart: 70, hasDot: true };
const CITY_NAME = { ...TOWN_NAME, font: "italic 600 13px", color: "#565c66", distances: [6, 14, 26, 40], cost: 14 };

function drawNames(context, { network, frame, view, points, named, _map: map }) {
  const { rowsByLine, cells } = surveySight(network, frame, view);
  const onCanvas = ({ x, y }) => L.point(frame.toX(x), frame.toY(y));
  const inSight = (places) =>
    places.map(([name, x, y]) => ({ name, at: onCanvas({ x, y }) })).filter(({ at }) => frame.sight.contains(at));
  const [stations, towns] = [named.stations, named.towns].map(inSight);
  for (const { at } of points) cells.take(squareAround(onCanvas(at), 5));
  for (const { at } of stations) cells.take(squareAround(at, 3));
  for (const box of coveredBoxes(map, frame)) cells.take(box);

  const writer = new NameWriter(context, cells, frame.sight);
  const room = Math.max(6, (frame.sight.getSize().x * frame.sight.getSize().y) / PX_PER_TOWN);
  const cities = Math.ceil(room / 3);
  writer.writeSome(towns.slice(0, 2 * cities), CITY_NAME, cities);
  for (const rows of view.hasPins ? [] : rowsByLine) {
    const anchors = [0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8].map((share) => network.middle(rows[Math.floor(share * rows.length)]));
    writer.write(network.text("line", rows[0]), anchors.map(onCanvas), LINE_NAME);
  }
  if (stations.length <= MOST_STATIONS_NAMED) writer.writeSome(stations, STATION_NAME, Infinity);
  for (const { names, color } of named.own) writer.writeSome(inSight(names), { ...OWN_NAME, color }, room);
  writer.writeSome(towns.slice(0, 3 * room), TOWN_NAME, room - cities);
}

function gapBetween({ min, max }, { x, y }) {
  return Math.hypot(Math.max(min.x - x, x - max.x, 0), Math.max(min.y - y, y - max.y, 0));
}

function squareAround(point, half) {
  return L.bounds(point.subtract([half, half]), point.add([half, half]));
}

// Where the map's buttons and markers hide the canvas.
function coveredBoxes(map, frame) {
  const page = map.getContainer().getBoundingClientRect();
  const onCanvas = (x, y) => frame.sight.min.add([x - page.left, y - page.top]);
  return Array.from(map.getContainer().querySelectorAll(".leaflet-control, .gr-epicenter, .gr-pin"), (cover) => {
    const { left, top, right, bottom } = cover.getBoundingClientRect();
    return L.bounds(onCanvas(left, top), onCanvas(right, bottom));
  });
}

class NameWriter {
  constructor(context, cells, sight) {
    Object.assign(this, { context, cells, sight, written: [] });
  }

  // The first places that have room. A town is not named beside a station of its name.
  writeSome(places, style, most) {
    const rivals = style.mustBeNearest ? places.map(({ at }) => at) : [];
    for (const { name, at } of places.slice(0, MOST_TRIED)) {
      const isCrowding = (other) =>
        other.at.distanceTo(at) < (other.name === name ? 150 : other.style.apart && style.apart ? style.apart : 0);
      if (most > 0 && !this.written.some(isCrowding) && this.write(name, [at], style, rivals)) most--;
    }
  }

  write(name, anchors, style, rivals = []) {
    const { context, cells, sight } = this;
    context.font = `${style.font} system-ui, sans-serif`;
    const half = L.point(context.measureText(name).width / 2, 6);
    for (const distance of style.distances) {
      const fits = (box) => sight.contains(box) && rivals.every((rival) => gapBetween(box, rival) > distance - 1);
      const price = (place) => ({ ...place, cost: fits(place.box) ? cells.cost(place.box) : Infinity });
      const places = anchors.flatMap((anchor) => SIDES.map((side) => price(placeBeside(anchor, side, half, distance))));
      const place = places.reduce((best, other) => (other.cost < best.cost ? other : best));
      if (place.cost > style.cost) continue;
      this.draw(name, place, style, distance > 12);
      return true;
    }
    return false;
  }

  draw(name, { anchor, tip, box }, style, hasTick) {
    const { context, cells } = this;
    if (hasTick) stroke(context, new Path2D(`M${anchor.x} ${anchor.y}L${tip.x} ${tip.y}`), "#5b6675", 1, "butt");
    Object.assign(context, { fillStyle: style.color, strokeStyle: "#fffc", lineWidth: 3, lineJoin: "round", textBaseline: "middle" });
    if (style.hasDot && cells.cost(squareAround(anchor, 0)) < TAKEN) context.fillRect(anchor.x - 1.5, anchor.y - 1.5, 3, 3);
    context.strokeText(name, box.min.x, box.getCenter().y);
    context.fillText(name, box.min.x, box.getCenter().y);
    cells.take(box);
    this.written.push({ name, at: anchor, style });
  }
}

function placeBeside(anchor, side, half, distance) {
  const step = L.point(side).divideBy(Math.hypot(...side));
  const center = anchor.add(step.multiplyBy(distance)).add(half.scaleBy(L.point(side)));
  return { anchor, tip: anchor.add(step.multiplyBy(distance - 2)), box: L.bounds(center.subtract(half), center.add(half)) };
}

// The rows in sight of each long line, longest first, and the cells that any track crosses.
function surveySight(network, frame, view) {
  const { x, y, first } = network;
  const [codes, names, cells] = [network.arrays.line, network.page.texts.line, new Cells(frame.size)];
  const lines = names.map(() => ({ rows: [], size: 0 }));
  const sight = L.bounds(frame.toNetwork(frame.sight.min), frame.toNetwork(frame.sight.max));
  for (let row = 0; row < network.count; row++) {
    if (!network.touches(row, sight)) continue;
    lines[codes[row]].rows.push(row);
    lines[codes[row]].size += network.size(row) * frame.scale;
    const cost = view.standsOut(row) ? TAKEN : 1;
    for (let i = first[row] + 1; i < first[row + 1]; i++) {
      cells.cross(frame.toX(x[i - 1]), frame.toY(y[i - 1]), frame.toX(x[i]), frame.toY(y[i]), cost);
    }
  }
  const long = lines.filter(({ size }, code) => size >= SHORTEST_LABELED_PX && names[code] !== network.page.unnamedLine);
  return { rowsByLine: long.sort((a, b) => b.size - a.size).slice(0, MOST_LINE_NAMES).map(({ rows }) => rows), cells };
}

// A coarse picture of what is on the canvas.
class Cells {
  constructor(size) {
    this.width = Math.ceil(size.x / CELL_PX);
    this.costs = new Uint8Array(this.width * Math.ceil(size.y / CELL_PX));
  }

  cross(fromX, fromY, toX, toY, cost) {
    const steps = Math.ceil((Math.abs(toX - fromX) + Math.abs(toY - fromY)) / CELL_PX) || 1;
    for (let step = 0; step <= steps; step++) {
      const column = Math.floor((fromX + ((toX - fromX) * step) / steps) / CELL_PX);
      const row = Math.floor((fromY + ((toY - fromY) * step) / steps) / CELL_PX);
      if (column >= 0 && column < this.width && row >= 0) this.costs[row * this.width + column] |= cost;
    }
  }

  strips(box) {
    const [min, max] = [box.min, box.max].map((corner) => corner.divideBy(CELL_PX).floor());
    const [left, right, top] = [Math.max(min.x, 0), Math.min(max.x + 1, this.width), Math.max(min.y, 0)];
    const strip = (row) => this.costs.subarray(row * this.width + left, row * this.width + Math.max(left, right));
    return Array.from({ length: max.y - top + 1 }, (_, offset) => strip(top + offset));
  }

  cost(box) {
    return this.strips(box).reduce((sum, strip) => strip.reduce((sum, cost) => sum + cost, sum), 0);
  }

  take(box) {
    for (const strip of this.strips(box)) strip.fill(TAKEN);
  }
}

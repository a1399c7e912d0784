// One canvas for the whole network. A Leaflet object per component would take many seconds at national size.

const SHORT_PX = 9; // A bridge or tunnel shorter than this is drawn as a point.
const POINT_SPACING_PX = 15;
const ALL_POINTS_ZOOM = 12; // Farther out, only structures above the mildest class get a point.
const REACH_PX = L.Browser.mobile ? 16 : 9;

const NetworkLayer = CanvasLayer.extend({
  initialize(network) {
    CanvasLayer.prototype.initialize.call(this, network, "georail", "gr-network");
    Object.assign(this, { selected: [], points: [], named: { stations: [], own: [], towns: [] } });
  },

  show(view) {
    this.view = view;
    this.draw();
  },

  // Replaces the stations, the user's layers or the towns that get names.
  name(places) {
    Object.assign(this.named, places);
    this.draw();
  },

  select(rows) {
    this.selected = rows;
    this.draw();
  },

  // More severe classes are drawn later and wider, so nothing hides them.
  draw() {
    if (!this.view) return;
    const context = this._container.getContext("2d");
    const { colors, isRanked } = this.view;
    const thinnest = Math.min(4, Math.max(this.network.count < 2000 ? 3 : 1.6, 0.35 * this._zoom - 0.8));
    const pens = this.traceVisible();
    context.clearRect(0, 0, this.frame.size.x, this.frame.size.y);
    this.drawSelection(context, 2 * thinnest + 12);
    for (const level of this.view.drawingOrder) {
      const color = colors[level] ?? this.network.page.notAssessedColor;
      const severity = isRanked ? this.view.severity(level) : 0;
      for (const [kind, drawLine] of Object.entries(LINE_SYMBOLS)) {
        const pen = pens[level + 1][kind];
        if (pen) drawLine(context, pen.finish(), color, thinnest + 2.6 * severity);
      }
      for (const { kind, at } of this.points.filter((point) => point.level === level)) {
        POINT_SYMBOLS[kind](context, this.frame.toX(at.x), this.frame.toY(at.y), color, 4.6 + 1.8 * severity);
      }
    }
    drawNames(context, this);
  },

  traceVisible() {
    const { network, frame, view } = this;
    const [kinds, sizes, kindNames] = [network.arrays.kind, network.arrays.structure_size, network.page.texts.kind];
    const pens = view.drawingOrder.map(() => ({}));
    const short = [];
    for (let row = 0; row < network.count; row++) {
      if (!network.touches(row, frame.box)) continue;
      let kind = kindNames[kinds[row]];
      if (kind !== "embankment" && sizes[row] * frame.scale < SHORT_PX) {
        if (this._zoom >= ALL_POINTS_ZOOM || view.standsOut(row)) short.push(row);
        kind = "embankment";
      }
      (pens[view.levels[row] + 1][kind] ??= new Pen(network, frame)).trace(row);
    }
    this.points = this.spacedPoints(short);
    return pens;
  },

  // Where points would crowd, the most severe stays.
  spacedPoints(rows) {
    const { network, frame, view } = this;
    const cells = new Map();
    const cell = (position) => Math.floor((position * frame.scale) / POINT_SPACING_PX);
    for (const row of rows) {
      const key = `${cell(network.left[row])},${cell(network.top[row])}`;
      if (!cells.has(key) || view.compare(row, cells.get(key)) < 0) cells.set(key, row);
    }
    const point = (row) => ({ row, level: view.levels[row], kind: network.text("kind", row), at: network.middle(row) });
    return Array.from(cells.values(), point);
  },

  drawSelection(context, width) {
    const pen = new Pen(this.network, this.frame);
    for (const row of this.selected) if (this.network.touches(row, this.frame.box)) pen.trace(row);
    stroke(context, pen.finish(), "#00a58c66", width, "round");
  },

  // The component that the user sees at a place: of those about equally near, the one drawn on top.
  pick(latlng) {
    const { network, frame, view } = this;
    const target = L.CRS.EPSG3857.latLngToPoint(latlng, network.page.zoom);
    const reach = L.point(REACH_PX, REACH_PX).divideBy(frame.scale);
    const box = L.bounds(target.subtract(reach), target.add(reach));
    const found = (row, at, radius) => ({ row, at, gap: at.distanceTo(target) * frame.scale - radius });
    const near = this.points.map(({ row, at }) => found(row, at, 4));
    for (let row = 0; row < network.count; row++) {
      if (network.touches(row, box)) near.push(found(row, network.closestPoint(row, target), 0));
    }
    const least = near.reduce((gap, other) => Math.min(gap, other.gap), Infinity);
    if (least > REACH_PX) return undefined;
    const height = ({ row }) => view.drawingOrder.indexOf(view.levels[row]);
    return near.filter(({ gap }) => gap <= Math.max(least, 0) + 1.5).sort((a, b) => height(b) - height(a) || a.gap - b.gap)[0];
  },
});

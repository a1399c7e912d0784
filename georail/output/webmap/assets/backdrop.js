// What lies under the track: the coast and borders, and the user's own layers. Each has a checkbox.

// The coast is good to a kilometer or two. It fades out between these zooms, before it can mislead.
const COAST_FADES = [12.25, 13.5];
const UNMAPPED_COLOR = "#cfd2d4"; // Beyond the area that the page holds: neither land nor water.

const BackdropLayer = CanvasLayer.extend({
  // `onNames` is told which places to name, whenever that changes.
  initialize(network, onNames) {
    CanvasLayer.prototype.initialize.call(this, network, "georail-backdrop", "gr-backdrop");
    Object.assign(this, { onNames, shown: new Set(), outlines: {}, caution: element("div", { class: "gr-caution" }) });
  },

  addCheckboxes(map, panel) {
    const { world, overlays } = this.network.page;
    const add = (layer, label, color) => {
      const toggle = addCheckbox(panel, label, swatch(color), (isOn) => this.toggle(layer, isOn));
      toggle(true);
      return toggle;
    };
    Object.assign(L.control({ position: "bottomright" }), { onAdd: () => this.caution }).addTo(map);
    for (const overlay of overlays) add(overlay, overlay.label, overlay.color);
    if (world) this.toggleWorld = add(world, "Coast, borders and towns", world.waterColor);
    return this;
  },

  toggle(layer, isOn) {
    const { world, overlays } = this.network.page;
    this.shown[isOn ? "add" : "delete"](layer);
    if (layer === world) this._map.attributionControl[isOn ? "addAttribution" : "removeAttribution"](world.credit);
    this.draw();
    const own = overlays.filter((overlay) => this.shown.has(overlay));
    this.onNames({ own, towns: this.shown.has(world) ? world.towns : [] });
  },

  draw() {
    const { world, overlays } = this.network.page;
    const context = this._container.getContext("2d");
    const [whole, gone] = COAST_FADES;
    const strength = this.shown.has(world) ? Math.min(1, (gone - this._zoom) / (gone - whole)) : 0;
    context.clearRect(0, 0, this.frame.size.x, this.frame.size.y);
    this.caution.textContent = strength > 0 ? world.caution : "";
    if (strength > 0) this.drawWorld(context, world, strength);
    for (const paths of overlays.filter((overlay) => this.shown.has(overlay)).flatMap(({ paths }) => paths)) {
      const path = this.trace(paths);
      context.fillStyle = `${paths.color}1a`;
      if (paths.shape === "area") context.fill(path);
      stroke(context, path, paths.color, paths.shape === "point" ? 5 : 1, "round");
    }
  },

  drawWorld(context, { area: [[west, south], [east, north]], waterColor, land, borders }, strength) {
    const { toX, toY, size } = this.frame;
    const [left, top] = [Math.max(toX(west), 0), Math.max(toY(north), 0)];
    const [right, bottom] = [Math.min(toX(east), size.x), Math.min(toY(south), size.y)];
    const area = [left, top, Math.max(right - left, 0), Math.max(bottom - top, 0)];
    context.fillStyle = UNMAPPED_COLOR;
    context.fillRect(0, 0, size.x, size.y);
    context.clearRect(...area);
    Object.assign(context, { globalAlpha: strength, fillStyle: waterColor });
    context.fillRect(...area);
    Object.assign(context, { globalAlpha: 1, fillStyle: land.color });
    context.fill(this.trace(land));
    context.globalAlpha = strength;
    for (const lines of borders) stroke(context, this.trace(lines), lines.color, 1, "butt");
    context.globalAlpha = 1;
  },

  trace({ key }) {
    const { arrays } = this.network;
    const outlines = (this.outlines[key] ??= new Outlines(arrays[`${key}:x`], arrays[`${key}:y`], arrays[`${key}:first`]));
    const pen = new Pen(outlines, this.frame);
    for (let row = 0; row < outlines.count; row++) if (outlines.touches(row, this.frame.box)) pen.trace(row);
    return pen.finish();
  },
});

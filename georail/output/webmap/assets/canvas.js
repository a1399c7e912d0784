// A canvas that follows the map, for drawing in the network's coordinates.

const CanvasLayer = L.Renderer.extend({
  initialize(network, pane, className) {
    L.Renderer.prototype.initialize.call(this, { pane, className, padding: 0.25 });
    this.network = network;
  },

  _initContainer() {
    this._container = element("canvas", { class: this.options.className });
  },

  _destroyContainer() {
    this._container.remove();
  },

  _update() {
    if (this._map._animatingZoom && this._bounds) return;
    L.Renderer.prototype._update.call(this);
    const [canvas, size] = [this._container, this._bounds.getSize()];
    L.DomUtil.setPosition(canvas, this._bounds.min);
    Object.assign(canvas, { width: size.x * devicePixelRatio, height: size.y * devicePixelRatio });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    canvas.getContext("2d").scale(devicePixelRatio, devicePixelRatio);

    this.frame = this.measureFrame(size);
    this.draw();
  },

  // How the network's coordinates relate to the canvas, which overhangs the part in sight.
  measureFrame(size) {
    const scale = 2 ** (this._zoom - this.network.page.zoom);
    const corner = this._bounds.min.add(this._map.getPixelOrigin());
    const overhang = size.subtract(this._map.getSize()).divideBy(2);
    const toNetwork = (point) => corner.add(point).divideBy(scale);
    return {
      scale,
      size,
      toNetwork,
      toX: (x) => x * scale - corner.x,
      toY: (y) => y * scale - corner.y,
      box: L.bounds(toNetwork([0, 0]), toNetwork(size)),
      sight: L.bounds(overhang, size.subtract(overhang)),
    };
  },
});

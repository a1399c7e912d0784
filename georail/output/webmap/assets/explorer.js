// Answers the user: switches views, follows the pointer, and opens popups.

class Explorer {
  constructor(map, panel, network) {
    const { page } = network;
    Object.assign(this, { map, panel, network, chooser: panel.querySelector("select") });
    this.layer = new NetworkLayer(network).addTo(map);
    this.pins = L.layerGroup().addTo(map);
    this.tooltip = L.tooltip({ direction: "top", offset: [0, -8], className: "gr-tooltip" });
    this.stations = page.places.flatMap((places) => addPlaces(map, panel, this.layer, places));
    if (page.recovery) this.timeline = new Timeline(panel.querySelector(".gr-days"), page.recovery, () => this.show("day"));
    showShapes(panel, network);
    if (page.source) addSource(map, panel, page.source);
    this.listen();
    this.show(page.views[0].id);
  }

  listen() {
    const { map, panel } = this;
    this.chooser.addEventListener("change", () => {
      this.timeline?.stop();
      this.show(this.chooser.value);
    });
    const searchBox = panel.querySelector(".gr-search input");
    searchBox.addEventListener("input", () => this.search());
    searchBox.addEventListener("keydown", ({ key, isComposing }) => {
      if (key === "Enter" && !isComposing) panel.querySelector(".gr-search ol button")?.click();
    });
    map.on("click", ({ latlng }) => {
      const found = this.layer.pick(latlng);
      this.layer.select(found ? [found.row] : []);
      if (found) this.open(found.row, found.at);
    });
    map.on("mouseout movestart", () => this.tooltip.remove());
    if (matchMedia("(hover: hover)").matches) map.on("mousemove", L.Util.throttle(this.hover, 40, this));
  }

  show(id) {
    const { network, panel } = this;
    const settings = network.page.views.find((view) => view.id === id);
    this.view = id === "day" ? View.onDay(network, settings, this.timeline.day) : View.of(network, settings);
    this.chooser.value = id;
    this.pins.clearLayers();
    for (const pin of rankPins(network, this.view, (row) => this.open(row))) this.pins.addLayer(pin);
    this.layer.show(this.view);
    showLegend(panel, network, this.view);
    const ranked = this.view.worst.length ? this.view : View.of(network, network.page.views[0]);
    showWorst(panel, network, ranked, (rows) => this.visit(rows));
    this.search();
  }

  search() {
    showMatches(this.panel, this.network, this.view, (rows) => this.visit(rows), this.stations);
  }

  hover({ latlng, originalEvent }) {
    const isOnMap = !originalEvent.target.closest(".leaflet-popup, .leaflet-control, .leaflet-interactive");
    const found = isOnMap && !originalEvent.buttons && this.layer.pick(latlng);
    this.map.getContainer().classList.toggle("gr-pointing", Boolean(found));
    if (!found) return void this.tooltip.remove();
    const isOfSection = this.view.isBySection || this.view.id === "section_id";
    const title = isOfSection ? this.network.text("section", found.row) : this.network.title(found.row);
    const content = element("span", {}, element("b", {}, title), ` ${this.view.describe(found.row)}`);
    this.tooltip.setLatLng(this.network.toLatLng(found.at)).setContent(content).addTo(this.map);
  }

  // Zooms to the rows. A popup would hide a whole line, so only a single component gets one.
  visit(rows) {
    zoomTo(this.map, this.network.bounds(rows));
    this.layer.select(rows);
    if (rows.length === 1) this.open(rows[0]);
  }

  open(row, at = this.network.middle(row)) {
    this.tooltip.remove();
    const popup = L.popup(popupOptions(this.map)).setLatLng(this.network.toLatLng(at));
    popup.setContent(componentPopup(this.network, row)).openOn(this.map);
  }
}

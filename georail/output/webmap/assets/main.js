// Puts the page together.

function start(map, panel, dataScript, arraysScript) {
  const page = JSON.parse(dataScript.textContent);
  placePanel(map, panel, page.extents[0].bounds);
  addExtentButtons(map, page.extents);
  map.createPane("georail-backdrop").style.zIndex = 380;
  map.createPane("georail").style.zIndex = 390; // Under the layers that users add.
  map.attributionControl.setPrefix("Leaflet").addAttribution(page.dataCredit);
  L.control.scale({ imperial: false }).addTo(map);
  const baseMapArrives = firstTile(map);
  if (page.baseMap) addBaseMap(map, page.baseMap);

  unpackArrays(arraysScript.textContent, page.layout).then(
    (arrays) => {
      const { network, layer } = new Explorer(map, panel, new Network(page, arrays));
      const backdrop = new BackdropLayer(network, (places) => layer.name(places)).addTo(map).addCheckboxes(map, panel);
      baseMapArrives.then(() => backdrop.toggleWorld?.(false));
      panel.querySelector(".gr-status").remove();
    },
    (error) => {
      panel.querySelector(".gr-status").textContent = "This map needs a browser from 2023 or later.";
      throw error;
    },
  );
}

function zoomTo(map, bounds) {
  map.closePopup().fitBounds(bounds, { paddingTopLeft: [28, 44], paddingBottomRight: [28, 44], maxZoom: 15, animate: false });
}

function addExtentButtons(map, extents) {
  const button = ({ label, bounds }) => element("button", { type: "button", click: () => zoomTo(map, bounds) }, label);
  const buttons = element("div", { class: "gr-extents" }, ...extents.map(button));
  L.DomEvent.disableClickPropagation(buttons);
  Object.assign(L.control({ position: "topright" }), { onAdd: () => buttons }).addTo(map);
}

function placePanel(map, panel, bounds) {
  const container = map.getContainer();
  const frame = element("div", { class: "gr-page" });
  container.replaceWith(frame);
  frame.append(panel, container);

  // A page in a hidden tab or a folded notebook cell has no size to fit the network to, until it is shown.
  let isFitted = false;
  const resize = () => {
    map.invalidateSize({ animate: false });
    if (isFitted || !container.clientHeight) return;
    zoomTo(map, bounds);
    isFitted = true;
  };
  resize();
  new ResizeObserver(resize).observe(container);
}

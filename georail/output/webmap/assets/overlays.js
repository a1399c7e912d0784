// What lies over the network: the earthquake, and the stations, places to check and retrofit order.

const STAR = "M12 1l3.2 7.4 8 .7-6.1 5.3 1.8 7.9L12 18.1l-6.9 4.2 1.8-7.9L.8 9.1l8-.7z";
const TYPICAL_STYLE = { color: "#00806c", weight: 2.5, fill: false, radius: 7 };
const FULL_SIZE_ZOOM = 10.5;

// An outline on a halo: the worst damage often lies right under it.
function starIcon() {
  return element("svg", { viewBox: "-2 -1 28 28", class: "gr-star" }, element("path", { d: STAR }), element("path", { d: STAR }));
}

function addSource(map, panel, source) {
  const icon = () => L.divIcon({ html: starIcon(), className: "gr-epicenter", iconSize: [32, 32] });
  L.geoJSON(source, {
    pointToLayer: ({ properties }, latlng) =>
      properties.key === "epicenter" ? L.marker(latlng, { icon: icon() }) : L.circleMarker(latlng, { radius: 2.5 }),
    // Only the outline takes the pointer, so that track above a fault can still be clicked.
    style: ({ geometry, properties }) =>
      properties.key === "typical earthquake"
        ? TYPICAL_STYLE
        : { color: EDGE_COLOR, weight: 1.5, fill: false, dashArray: /Point/.test(geometry.type) ? null : "6 4" },
    onEachFeature: (feature, layer) => layer.bindTooltip(element("span", {}, feature.properties.label), { sticky: true }),
  }).addTo(map);

  const samples = {
    epicenter: starIcon,
    "hazard sites": () => element("span", { class: "gr-outline gr-site" }),
    "typical earthquake": () => element("span", { class: "gr-outline", style: `border: 2px solid ${TYPICAL_STYLE.color}` }),
  };
  for (const label of new Set(source.features.map(({ properties }) => properties.key))) {
    const sample = samples[label]?.() ?? element("span", { class: "gr-outline" });
    panel.querySelector(".gr-shapes").append(element("li", {}, sample, label));
  }
}

// Returns the function that sets it.
function addCheckbox(panel, label, sample, onChange) {
  const checkbox = element("input", { type: "checkbox", change: () => onChange(checkbox.checked, true) });
  panel.querySelector(".gr-toggles").append(element("label", {}, checkbox, sample, label));
  return (isOn) => checkbox.checked === isOn || onChange((checkbox.checked = isOn), false);
}

// Stations, gaps or joins, with a checkbox. Returns an entry for the search for each place.
function addPlaces(map, panel, layer, { label, noun, isShown, mostInSight, style, labels, places }) {
  const group = L.layerGroup();
  const { radius: r, color: stroke, weight, dashArray = "none", fillColor: fill = stroke, fillOpacity } = style;
  const circle = element("circle", { r, stroke, fill, "stroke-width": weight, "stroke-dasharray": dashArray, "fill-opacity": fillOpacity });
  const sample = element("svg", { viewBox: "-9 -9 18 18", width: 18, height: 18 }, circle);
  const inPixels = ([latlng, title]) => [title, ...Object.values(map.project(latlng, layer.network.page.zoom))];
  // Stations come with their names once few enough are in sight, until the user decides.
  const followZoom = () => {
    const sight = map.getBounds();
    toggle(places.filter(([latlng]) => sight.contains(latlng)).length <= mostInSight);
  };
  const toggle = addCheckbox(panel, `${label} (${formatNumber(places.length)})`, sample, (isOn, isByUser) => {
    if (isByUser) map.off("moveend", followZoom);
    isOn ? group.addTo(map) : group.remove();
    if (mostInSight) layer.name({ stations: isOn ? places.map(inPixels) : [] });
  });
  // Far out, stations at full size would hide the track between them.
  const resize = () => {
    const share = map.getZoom() < FULL_SIZE_ZOOM ? 0.55 : 1;
    group.eachLayer((marker) => marker.setStyle({ radius: share * r, weight: share * weight }));
  };
  toggle(isShown);
  if (mostInSight) map.on("zoomend", resize);
  if (mostInSight && !isShown) map.on("moveend", followZoom);

  const entries = places.map(([latlng, title, ...texts]) => {
    const facts = () => texts.map((text, index) => ({ label: labels[index], text })).filter(({ text }) => text);
    const content = () => element("div", { class: "gr-popup" }, element("h2", {}, title), entryTable(facts()));
    const marker = L.circleMarker(latlng, { ...style, bubblingMouseEvents: false }).bindPopup(content, { minWidth: 220 });
    marker.bindTooltip(() => element("span", {}, title)).addTo(group);
    const onClick = () => {
      map.setView(latlng, Math.max(map.getZoom(), 13), { animate: false });
      toggle(true);
      marker.openPopup();
    };
    return { title, subtitle: noun, onClick };
  });
  if (mostInSight) resize();
  return entries;
}

function rankPins(network, view, open) {
  const pin = (row) => {
    const rank = view.values[row];
    const icon = L.divIcon({ html: String(rank), className: "gr-pin", iconSize: [22, 22], iconAnchor: [-1, 23] });
    return L.marker(network.toLatLng(network.middle(row)), { icon, zIndexOffset: -100 * rank }).on("click", () => open(row));
  };
  return view.hasPins ? view.worst.map(pin) : [];
}

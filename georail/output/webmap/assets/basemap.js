// The base map. It is credited once a tile arrives; without a network the page is whole without it.

function addBaseMap(map, { url, options, credit }) {
  const isOnThisMachine = !/^https?:/.test(url) || /^https?:\/\/(localhost|127\.)/.test(url);
  const tiles = L.tileLayer(url, { maxZoom: map.getMaxZoom(), ...options });
  if (navigator.onLine || isOnThisMachine) tiles.addTo(map);
  else addEventListener("online", () => tiles.addTo(map));
  tiles.once("tileload", () => map.attributionControl.addAttribution(credit));
}

// Also of a layer that the user adds with folium.
function firstTile(map) {
  return new Promise((arrived) => map.on("layeradd", ({ layer }) => layer instanceof L.GridLayer && layer.once("tileload", arrived)));
}

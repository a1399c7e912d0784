// Everything about one component.

function componentPopup(network, row) {
  const { page, arrays } = network;
  const assumed = network.text("assumed", row).split(",").map((field) => field.trim());
  const entry = (column) => ({
    column,
    label: page.columns[column].label,
    text: network.describe(column, row),
    isAssumed: assumed.includes(column),
  });
  const entries = (columns) => entryTable(columns.map(entry).filter(({ text }) => text));
  const bars = (list, factor) => barChart(list.map((bar) => ({ ...bar, value: factor * arrays[bar.column][row] })));
  const has = (list) => list.length > 0 && !Number.isNaN(arrays[list[0].column][row]);
  const section = (title, content) => element("section", {}, element("h3", {}, title), content);
  const recovery = () => Array.from({ length: page.recovery.days }, (_, day) => 100 - network.lostOnDay(row, day + 1));
  const byCurves = arrays.closed ? ", by the structures' curves. They also give the damage ratio and repair time" : "";
  const reason = network.text("not_assessed", row);

  return element(
    "div",
    { class: "gr-popup", "data-component": arrays.component_id[row] },
    element("h2", {}, network.title(row)),
    element("p", {}, network.subtitle(row)),
    reason && element("p", { class: "gr-reason" }, `Not assessed: ${reason}`),
    element(
      "div",
      { class: "gr-sections" },
      element(
        "div",
        {},
        page.sectionResults.length > 0 && section(`Section ${network.text("section", row)}`, entries(page.sectionResults)),
        page.results.length > 0 && !reason && section("Results", entries(page.results)),
        has(page.states) && section(`Probability of each damage state${byCurves}`, bars(page.states, 100)),
        has(page.periods) && section("Component loss by return period", bars(page.periods, 1)),
        page.recovery && !Number.isNaN(network.lostOnDay(row, 1)) && section("Expected recovery", recoveryChart(recovery())),
      ),
      section("Inputs", entries(page.inputs)),
    ),
  );
}

// Two columns where there is room, and never taller or wider than the map.
function popupOptions(map) {
  const { x: width, y: height } = map.getSize();
  const isWide = width >= 660;
  const inner = isWide ? 540 : Math.min(300, width - 56);
  const className = isWide ? "gr-wide" : "";
  return { className, minWidth: inner, maxWidth: inner, maxHeight: height - 96, autoPanPadding: [8, 8] };
}

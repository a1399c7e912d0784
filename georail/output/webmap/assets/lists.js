// The worst sections or components, and search by name. Each entry zooms to what it names.

const MOST_MATCHES = 12;

function listEntry({ title, subtitle, color, value, onClick }) {
  const names = element("span", { class: "gr-names" }, element("b", {}, title), element("small", {}, subtitle));
  const shown = element("span", { class: "gr-value" }, value);
  return element("li", {}, element("button", { type: "button", click: onClick }, color && swatch(color), names, shown));
}

function showWorst(panel, network, view, visit) {
  const entry = (row) =>
    listEntry({
      title: view.isBySection ? network.text("section", row) : network.title(row),
      subtitle: view.isBySection ? network.text("line", row) : network.subtitle(row),
      color: view.colors[view.levels[row]],
      value: view.describe(row),
      onClick: () => visit(view.isBySection ? network.sectionRows(row) : [row]),
    });
  const section = panel.querySelector(".gr-worst");
  section.hidden = !view.worst.length;
  section.querySelector("h2").replaceChildren(view.worstTitle, element("small", {}, view.title));
  section.querySelector("p").textContent = view.worstNote ?? "";
  section.querySelector("ol").replaceChildren(...view.worst.map(entry));
}

function searchable(text) {
  return text.normalize("NFKC").toLowerCase().trim();
}

// Every name that holds the query, exact matches first, each with the rows that bear it.
function findNames(network, query) {
  const matches = new Map();
  for (const column of network.page.searched) {
    const [names, codes] = [network.page.texts[column], network.arrays[column]];
    const isMatch = names.map((name) => searchable(name).includes(query));
    for (let row = 0; row < network.count; row++) {
      if (!isMatch[codes[row]]) continue;
      if (!matches.has(names[codes[row]])) matches.set(names[codes[row]], new Set());
      matches.get(names[codes[row]]).add(row);
    }
  }
  const numbered = /^\d+$/.test(query) ? network.arrays.component_id.indexOf(Number(query)) : -1;
  const isExact = ([name]) => searchable(name) === query;
  const sorted = [...matches].sort((a, b) => isExact(b) - isExact(a) || b[1].size - a[1].size);
  return numbered < 0 ? sorted : [[`Component no. ${query}`, new Set([numbered])], ...sorted];
}

function showMatches(panel, network, view, visit, stations) {
  const query = searchable(panel.querySelector(".gr-search input").value);
  const entry = ([title, members]) => {
    const rows = [...members];
    const worst = rows.reduce((a, b) => (view.compare(a, b) <= 0 ? a : b));
    const kilometers = rows.reduce((sum, row) => sum + network.arrays.length_m[row] / 1000, 0);
    const subtitle = rows.length > 1 ? `${formatNumber(rows.length)} components` : network.text("kind", worst);
    return listEntry({
      title,
      subtitle: `${subtitle} · ${formatQuantity(kilometers, "km")}`,
      value: view.values ? `${rows.length > 1 ? "worst " : ""}${view.describe(worst)}` : "",
      onClick: () => visit(rows),
    });
  };
  const names = query ? findNames(network, query) : [];
  const stops = query ? stations.filter(({ title }) => searchable(title).includes(query)) : [];
  const entries = [...stops.slice(0, MOST_MATCHES).map(listEntry), ...names.slice(0, MOST_MATCHES).map(entry)];
  const more = names.length + stops.length - entries.length;
  const note = more ? `${formatNumber(more)} more: keep typing` : query && !entries.length && "No such name";
  panel.querySelector(".gr-search ol").replaceChildren(...entries);
  panel.querySelector(".gr-search p").textContent = note || "";
}

// The small charts of a popup.

function barChart(bars) {
  const longest = Math.max(...bars.map(({ value }) => value), 1e-9);
  const row = ({ label, column, value, color }) =>
    element(
      "tr",
      { "data-column": column },
      element("th", {}, label),
      element("td", { class: "gr-bar" }, element("i", { style: `width:${(100 * value) / longest}%;background:${color}` })),
      element("td", {}, formatQuantity(value, "%")),
    );
  return element("table", { class: "gr-entries" }, ...bars.map(row));
}

// Function in percent on days 1, 2, and so on.
function recoveryChart(shares) {
  const [left, right, top, bottom] = [38, 254, 7, 64];
  const toX = (index) => left + ((right - left) * index) / Math.max(shares.length - 1, 1);
  const toY = (share) => bottom - ((bottom - top) * share) / 100;
  const curve = `M${shares.map((share, index) => `${toX(index).toFixed(1)} ${toY(share).toFixed(1)}`).join("L")}`;
  const label = (x, y, anchor, text) => element("text", { x, y, "text-anchor": anchor }, text);
  const summary = `${formatShare(shares[0])} on day 1, ${formatShare(shares.at(-1))} on day ${shares.length}`;
  return element(
    "svg",
    { viewBox: "0 0 260 80", class: "gr-recovery", role: "img", "aria-label": summary },
    element("path", { d: `${curve}V${top}H${left}Z`, class: "gr-lost" }),
    element("path", { d: `M${left} ${top}H${right}M${left} ${top}V${bottom}H${right}`, class: "gr-axis" }),
    element("path", { d: curve, class: "gr-curve" }),
    label(left - 4, top + 4, "end", "100 %"),
    label(left - 4, bottom + 2, "end", "0"),
    label(left, 77, "start", `day 1: ${formatShare(shares[0])}`),
    label(right, 77, "end", `day ${shares.length}: ${formatShare(shares.at(-1))}`),
  );
}

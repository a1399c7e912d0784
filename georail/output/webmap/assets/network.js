// The components: their values, and their geometry in Web Mercator pixels at one deep zoom. A row is a component.

// Runs of vertices, each with its box.
class Outlines {
  constructor(x, y, first) {
    Object.assign(this, { x, y, first, count: first.length - 1 });
    this.measureBoxes();
  }

  measureBoxes() {
    const { x, y, first, count } = this;
    const [left, right, top, bottom] = [0, 1, 2, 3].map(() => new Int32Array(count));
    for (let row = 0; row < count; row++) {
      left[row] = right[row] = x[first[row]];
      top[row] = bottom[row] = y[first[row]];
      for (let i = first[row] + 1; i < first[row + 1]; i++) {
        left[row] = Math.min(left[row], x[i]);
        right[row] = Math.max(right[row], x[i]);
        top[row] = Math.min(top[row], y[i]);
        bottom[row] = Math.max(bottom[row], y[i]);
      }
    }
    Object.assign(this, { left, right, top, bottom });
  }

  size(row) {
    return Math.sqrt((this.right[row] - this.left[row]) ** 2 + (this.bottom[row] - this.top[row]) ** 2);
  }

  touches(row, { min, max }) {
    return this.right[row] >= min.x && this.left[row] <= max.x && this.bottom[row] >= min.y && this.top[row] <= max.y;
  }
}

class Network extends Outlines {
  constructor(page, arrays) {
    super(arrays.x, arrays.y, arrays.first_vertex);
    Object.assign(this, { page, arrays });
  }

  closestPoint(row, point) {
    let closest;
    for (let i = this.first[row] + 1; i < this.first[row + 1]; i++) {
      const [from, to] = [L.point(this.x[i - 1], this.y[i - 1]), L.point(this.x[i], this.y[i])];
      const candidate = L.LineUtil.closestPointOnSegment(point, from, to);
      if (!closest || candidate.distanceTo(point) < closest.distanceTo(point)) closest = candidate;
    }
    return closest;
  }

  middle(row) {
    const center = L.point((this.left[row] + this.right[row]) / 2, (this.top[row] + this.bottom[row]) / 2);
    return this.closestPoint(row, center);
  }

  toLatLng(point) {
    return L.CRS.EPSG3857.pointToLatLng(point, this.page.zoom);
  }

  bounds(rows) {
    const box = L.bounds([]);
    for (const row of rows) box.extend([this.left[row], this.top[row]]).extend([this.right[row], this.bottom[row]]);
    return L.latLngBounds(this.toLatLng(box.min), this.toLatLng(box.max));
  }

  text(column, row) {
    return this.page.texts[column]?.[this.arrays[column][row]] ?? "";
  }

  // A value as people read it; empty where the component has none.
  describe(column, row) {
    if (column in this.page.texts) return this.text(column, row);
    const value = this.arrays[column][row];
    return Number.isNaN(value) ? "" : formatColumn(column, value, this.page.columns[column].unit);
  }

  title(row) {
    return this.text("name", row) || `Unnamed ${this.text("kind", row)}`;
  }

  // Empty if the run built no network.
  location(row) {
    const km = this.arrays.location_km?.[row] ?? NaN;
    return this.text("location_before", row) + (Number.isNaN(km) ? "" : km.toFixed(1)) + this.text("location_after", row);
  }

  sectionRows(row) {
    const ids = this.arrays.section_id;
    return [...ids.keys()].filter((other) => ids[other] === ids[row]);
  }

  subtitle(row) {
    const [line, location] = [this.text("line", row), this.location(row)];
    const tellsMore = line !== this.text("name", row) && line !== this.page.unnamedLine && !location.startsWith(line);
    return [this.text("kind", row), tellsMore && line, location, `no. ${this.arrays.component_id[row]}`]
      .filter(Boolean)
      .join(" · ");
  }

  // The expected share of function that is missing on a day, in percent (Yoo et al. 2025, Equation 3).
  lostOnDay(row, day) {
    const { arrays, page } = this;
    if (arrays.closed) {
      // By the field model.
      const share = 0.5 + Math.log(arrays.days_closed_p50[row] / day) / (2 * page.recovery.widestLog);
      return 100 * arrays.closed[Math.round(Math.min(Math.max(share, 0), 1) * (arrays.closed.length - 1))];
    }
    if (arrays.curve[row] < 0) return NaN;
    const at = (arrays.curve[row] * page.recovery.days + day - 1) * page.states.length;
    this.probabilities ??= page.states.map((state) => arrays[state.column]);
    let lost = 0;
    for (let state = 0; state < this.probabilities.length; state++) lost += this.probabilities[state][row] * arrays.unrestored[at + state];
    return 100 * lost;
  }
}

// One way of coloring the network. A component's level is its class in the legend, or -1 if it has none.

class View {
  constructor(settings, levels, values) {
    Object.assign(this, settings, { levels, values });
    const severeLast = (a, b) => this.severity(a) - this.severity(b);
    this.drawingOrder = [-1, ...[...this.colors.keys()].sort(severeLast)];
  }

  static of(network, settings) {
    return new View(settings, network.arrays[`level:${settings.id}`], network.arrays[settings.column]);
  }

  static onDay(network, settings, day) {
    const [values, levels] = [new Float32Array(network.count), new Int8Array(network.count)];
    for (let row = 0; row < network.count; row++) {
      const value = (values[row] = network.lostOnDay(row, day));
      if (Number.isNaN(value)) levels[row] = -1;
      else while (value >= settings.breaks[levels[row]]) levels[row]++;
    }
    return new View({ ...settings, title: `${settings.title} ${day}` }, levels, values);
  }

  // From 0 for the mildest class to 1 for the one farthest from it.
  severity(level) {
    const farthest = Math.max(this.mildest, this.colors.length - 1 - this.mildest, 1);
    return level < 0 ? 0 : Math.abs(level - this.mildest) / farthest;
  }

  standsOut(row) {
    return this.isRanked && this.severity(this.levels[row]) > 0;
  }

  // Sorts the most severe rows first.
  compare(a, b) {
    const size = (row) => Math.abs(this.values?.[row]) || 0;
    return this.severity(this.levels[b]) - this.severity(this.levels[a]) || size(b) - size(a);
  }

  describe(row) {
    if (this.values && this.levels[row] >= 0) return formatColumn(this.column, this.values[row], this.unit);
    return this.labels[this.levels[row]] ?? "not assessed";
  }
}

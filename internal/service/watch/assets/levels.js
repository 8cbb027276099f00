// Keeps the levels of hls.js in step with the point's renditions and the viewer's choice.

const nameOf = (level) => level.uri.match(/hls-media-(\w+)\.m3u8/)?.[1] ?? "main";

export class Levels {
  #hls;

  constructor(hls) {
    this.#hls = hls;
  }

  // Reports whether the index that was loaded lacks a rendition.
  lacks(name) {
    const { levels } = this.#hls;
    return levels.length > 0 && !levels.some((level) => nameOf(level) === name);
  }

  // Drops the levels that are no longer offered, since those now carry a larger picture than
  // they declared. Then selects the level that choice names, or automatic switching.
  apply(renditions, choice) {
    const hls = this.#hls;
    const offered = ["main", ...renditions.map(({ name }) => name)];
    for (let i = hls.levels.length - 1; i >= 0; i--) {
      if (!offered.includes(nameOf(hls.levels[i]))) hls.removeLevel(i);
    }
    const wanted = hls.levels.findIndex((level) => nameOf(level) === choice);
    // Unlike currentLevel, this keeps what is buffered, so the picture does not stop.
    if (wanted !== hls.manualLevel) hls.loadLevel = wanted;
  }
}

// A canvas that is sharp at any size and pixel density.

import { h } from "./dom.js";

/** @type {Map<string, string>} */
const colours = new Map();

/**
 * Read a colour of styles/base.css, so that drawings and page agree.
 * @param {string} name
 */
export function colour(name) {
  const value =
    colours.get(name) ?? getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
  colours.set(name, value);
  return value;
}

export class Surface {
  width = 0;
  height = 0;

  /**
   * `draw` is called whenever the size changes, which wipes the canvas.
   * @param {string} className
   * @param {string} label
   * @param {() => unknown} draw
   */
  constructor(className, label, draw) {
    const canvas = h("canvas", { role: "img", "aria-label": label });
    this.element = h(`div.surface.${className}`, {}, canvas);
    this.pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    this.observer = new ResizeObserver(([{ contentRect }]) => {
      [this.width, this.height] = [Math.floor(contentRect.width), Math.floor(contentRect.height)];
      canvas.width = Math.round(this.width * devicePixelRatio);
      canvas.height = Math.round(this.height * devicePixelRatio);
      this.pen.scale(devicePixelRatio, devicePixelRatio);
      this.pen.font = "12px system-ui, sans-serif";
      draw();
    });
    this.observer.observe(this.element);
  }

  /** Wipe the canvas, and say whether it has a size to draw on. */
  clear() {
    this.pen.clearRect(0, 0, this.width, this.height);
    return this.width > 0 && this.height > 0;
  }

  /** @type {(name: string, x: number, y: number, width: number, height: number) => void} */
  box(name, x, y, width, height) {
    this.pen.fillStyle = colour(name);
    this.pen.fillRect(x, y, width, height);
  }

  /** @type {(name: string, text: string, x: number, y: number, align?: CanvasTextAlign) => void} */
  text(name, text, x, y, align = "left") {
    Object.assign(this.pen, { fillStyle: colour(name), textAlign: align });
    this.pen.fillText(text, x, y);
  }

  dispose() {
    this.observer.disconnect();
  }
}

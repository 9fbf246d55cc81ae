// Places the labels of a map so that none lies on another.
import type { Xy } from '../plane.ts';

export interface Box {
  readonly left: number;
  readonly top: number;
  readonly right: number;
  readonly bottom: number;
}

/** For a font of 11 px, with room for the widest that a browser may choose. */
const LINE_PX = 15;
const BASELINE_PX = 11;
const GAP_PX = 4;

export class Labels {
  readonly #taken: Box[] = [];

  constructor(private readonly within: Box) {}

  /** Where the text starts, in the first free corner around the point. Undefined if there is none. */
  place(text: string, [x, y]: Xy): Xy | undefined {
    const width = [...text].reduce(
      (total, letter) => total + (/[ -~]/.test(letter) && !/[MWmw@%]/.test(letter) ? 9 : 12),
      0,
    );
    const corners = [y + 1, y - 1 - LINE_PX].flatMap((top) =>
      [x + GAP_PX, x - GAP_PX - width].map((left) => ({ left, top, right: left + width, bottom: top + LINE_PX })),
    );
    const free = corners.find((box) => isInside(box, this.within) && !this.#taken.some((other) => overlap(box, other)));
    if (free) this.#taken.push(free);
    return free && [free.left, free.top + BASELINE_PX];
  }
}

function isInside(box: Box, outer: Box): boolean {
  return box.left >= outer.left && box.right <= outer.right && box.top >= outer.top && box.bottom <= outer.bottom;
}

function overlap(a: Box, b: Box): boolean {
  return a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
}

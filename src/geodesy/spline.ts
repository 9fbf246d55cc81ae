type Values = Float32Array | Float64Array;

/**
 * A natural bicubic spline through the nodes of a grid. Splines along the rows and columns give each node its
 * slopes, and a cell is the Hermite patch of its four corners. Nodes without data (NaN) end a spline.
 */
export class SplineSurface {
  readonly #slopeX: Float64Array;
  readonly #slopeY: Float64Array;
  readonly #twist: Float64Array;

  constructor(
    private readonly values: Values,
    private readonly columns: number,
  ) {
    this.#slopeX = slopes(values, columns, 'rows');
    this.#slopeY = slopes(values, columns, 'columns');
    this.#twist = slopes(this.#slopeX, columns, 'columns');
  }

  /** `corner` is the cell's south-west node; `across` and `up` run from 0 to 1. */
  valueIn(corner: number, across: number, up: number): number {
    const along = (values: Values, slope: Values, node: number): number =>
      hermite(
        values[node] as number,
        values[node + 1] as number,
        slope[node] as number,
        slope[node + 1] as number,
        across,
      );
    const above = corner + this.columns;
    return hermite(
      along(this.values, this.#slopeX, corner),
      along(this.values, this.#slopeX, above),
      along(this.#slopeY, this.#twist, corner),
      along(this.#slopeY, this.#twist, above),
      up,
    );
  }
}

function hermite(from: number, to: number, fromSlope: number, toSlope: number, t: number): number {
  const rise = to - from;
  return from + t * rise + t * (1 - t) * ((1 - t) * (fromSlope - rise) - t * (toSlope - rise));
}

function slopes(values: Values, columns: number, direction: 'rows' | 'columns'): Float64Array {
  const rows = values.length / columns;
  const [lines, length, lineStep, stride] =
    direction === 'rows' ? [rows, columns, columns, 1] : [columns, rows, 1, columns];
  const result = new Float64Array(values.length).fill(Number.NaN);
  for (let line = 0; line < lines; line++) {
    let run: number[] = [];
    for (let place = 0; place <= length; place++) {
      const node = line * lineStep + place * stride;
      if (place < length && !Number.isNaN(values[node])) {
        run.push(node);
      } else if (run.length > 0) {
        const runSlopes = naturalSlopes(run.map((member) => values[member] as number));
        for (const [index, member] of run.entries()) result[member] = runSlopes[index] as number;
        run = [];
      }
    }
  }
  return result;
}

/** Solves m[i−1] + 4·m[i] + m[i+1] = 3·(y[i+1] − y[i−1]), with no curvature at either end. */
function naturalSlopes(y: readonly number[]): number[] {
  const last = y.length - 1;
  const upper: number[] = [];
  const m: number[] = [];
  for (let i = 0; i <= last; i++) {
    const pivot = (i === 0 || i === last ? 2 : 4) - (upper[i - 1] ?? 0);
    const rise = (y[Math.min(i + 1, last)] as number) - (y[Math.max(i - 1, 0)] as number);
    upper.push(1 / pivot);
    m.push((3 * rise - (m[i - 1] ?? 0)) / pivot);
  }
  for (let i = last - 1; i >= 0; i--) m[i] = (m[i] as number) - (upper[i] as number) * (m[i + 1] as number);
  return m;
}

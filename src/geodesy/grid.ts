import { SplineSurface } from './spline.ts';

export const INTERPOLATIONS = ['bilinear', 'biquadratic', 'bicubic'] as const;
export type Interpolation = (typeof INTERPOLATIONS)[number];

/** Where the nodes are: in degrees of longitude and latitude, or in metres east and north. */
export interface Lattice {
  readonly west: number;
  readonly south: number;
  readonly stepX: number;
  readonly stepY: number;
  readonly columns: number;
  readonly rows: number;
}

/** What to try adding to a longitude: a grid may count from 0 to 360, or run across the 180th meridian. */
const TURNS_DEG: readonly number[] = [0, 360, -360];

/** In cells. A point given on the edge must not fall off it by rounding. */
const EDGE_SLACK = 1e-9;

/** One value at each node, west to east and then south to north. NaN is a node with no data. */
export class Grid {
  #spline: SplineSurface | undefined;

  constructor(
    readonly lattice: Lattice,
    readonly values: Float32Array | Float64Array,
  ) {}

  covers(x: number, y: number): boolean {
    const { west, south, stepX, stepY, columns, rows } = this.lattice;
    const column = (x - west) / stepX;
    const row = (y - south) / stepY;
    return (
      column >= -EDGE_SLACK && column <= columns - 1 + EDGE_SLACK && row >= -EDGE_SLACK && row <= rows - 1 + EDGE_SLACK
    );
  }

  /** NaN outside the grid, and in any cell that has a corner without data. */
  valueAt(x: number, y: number, interpolation: Interpolation): number {
    if (!this.covers(x, y)) return Number.NaN;
    const { west, south, stepX, stepY, columns, rows } = this.lattice;
    const column = (x - west) / stepX;
    const row = (y - south) / stepY;
    if (interpolation === 'biquadratic' && columns > 2 && rows > 2) return this.#biquadratic(column, row);
    const left = Math.max(0, Math.min(Math.floor(column), columns - 2));
    const bottom = Math.max(0, Math.min(Math.floor(row), rows - 2));
    const corner = bottom * columns + left;
    const across = column - left;
    const up = row - bottom;
    if (interpolation === 'bicubic') {
      this.#spline ??= new SplineSurface(this.values, columns);
      return this.#spline.valueIn(corner, across, up);
    }
    const alongRow = (node: number): number =>
      (this.values[node] as number) * (1 - across) + (this.values[node + 1] as number) * across;
    return alongRow(corner) * (1 - up) + alongRow(corner + columns) * up;
  }

  /** NADCON5's method: parabolas through the 3 × 3 nodes around the nearest one. */
  #biquadratic(column: number, row: number): number {
    const { columns, rows } = this.lattice;
    const middle = (place: number, count: number): number => Math.max(1, Math.min(Math.ceil(place - 0.5), count - 2));
    const [middleColumn, middleRow] = [middle(column, columns), middle(row, rows)];
    const alongRow = (up: number): number =>
      parabola(
        (across) => this.values[(middleRow + up) * columns + middleColumn + across] as number,
        column - middleColumn,
      );
    return parabola(alongRow, row - middleRow);
  }
}

/** Undefined outside all the grids, and NaN where the one that covers the point has no data. */
export function valueAmong(
  grids: readonly Grid[],
  x: number,
  y: number,
  { isProjected, interpolation }: { readonly isProjected: boolean; readonly interpolation: Interpolation },
): number | undefined {
  for (const turn of isProjected ? [0] : TURNS_DEG) {
    const grid = finestAt(grids, x + turn, y);
    if (grid) return grid.valueAt(x + turn, y, interpolation);
  }
  return undefined;
}

/** The finest of several grids that covers the point, which is how sub-grids refine their parents. */
function finestAt(grids: readonly Grid[], x: number, y: number): Grid | undefined {
  let finest: Grid | undefined;
  for (const grid of grids) {
    if (grid.covers(x, y) && (!finest || cellSize(grid) < cellSize(finest))) finest = grid;
  }
  return finest;
}

function cellSize({ lattice }: Grid): number {
  return lattice.stepX * lattice.stepY;
}

/** Through the values at -1, 0 and 1. */
function parabola(valueAt: (node: number) => number, place: number): number {
  const [before, middle, after] = [valueAt(-1), valueAt(0), valueAt(1)];
  return middle + (place * (after - before)) / 2 + (place * place * (after - 2 * middle + before)) / 2;
}

import { UsageError } from '../common/errors.ts';
import type { Area } from '../geodesy/area.ts';
import type { Geodetic } from '../geodesy/coordinates.ts';
import { Grid, type Lattice } from '../geodesy/grid.ts';
import { Kriging } from './kriging.ts';
import type { FitSettings, Parameter } from './models/model.ts';
import { beyond, hullOf } from './outline.ts';
import { LocalPlane, type Xy } from './plane.ts';

export interface KrigedGrids {
  /** One for each quantity. */
  readonly grids: readonly Grid[];
  readonly parameters: readonly Parameter[];
}

const MAX_NODES = 4_000_000;
/** In spacings of the points. Beyond this a value would be a guess, and beyond half of it outside their outline. */
const REACH = 3;
/** Clustered points lie close together, but must not ask for a fine grid over all the space between the clusters. */
const MOST_NODES_PER_POINT = 30;

export function krigeToGrids(
  known: readonly { position: Geodetic; values: readonly number[]; weight: number }[],
  settings: FitSettings,
): KrigedGrids {
  const plane = new LocalPlane(known.map(({ position }) => position));
  const samples = known.map(({ position, values, weight }) => ({ at: plane.toXy(position), values, weight }));
  const kriging = new Kriging(samples);
  const spacingM = settings.spacingM ?? usualSpacingM(plane, kriging.spacingM, known.length);
  // At least two cells, so that every point has all four corners of its own.
  const reachM = Math.max(settings.reachM ?? Math.round(REACH * kriging.spacingM), 2 * spacingM);
  const overhangM = Math.max(reachM / 2, 2 * spacingM);
  const hull = hullOf(samples.map(({ at }) => at));
  const lattice = latticeOver(plane.bounds(overhangM), plane.inDegrees(spacingM));

  const { west, south, stepX, stepY, columns, rows } = lattice;
  const grids = (known[0]?.values ?? []).map(() => new Grid(lattice, new Float32Array(columns * rows)));
  for (let row = 0; row < rows; row++) {
    settings.onProgress?.(row / rows);
    for (let column = 0; column < columns; column++) {
      const node = plane.toXy({ latDeg: south + row * stepY, lonDeg: west + column * stepX });
      const values = beyond(hull, node) <= overhangM ? kriging.estimate(node, reachM) : undefined;
      for (const [quantity, grid] of grids.entries())
        grid.values[row * columns + column] = values?.[quantity] ?? Number.NaN;
    }
  }
  const parameters: Parameter[] = [
    { name: 'grid spacing', value: spacingM, unit: 'm' },
    { name: 'no data beyond', value: reachM, unit: 'm' },
    { name: 'variogram power', value: kriging.variogram.power, unit: '' },
    { name: 'variogram nugget', value: kriging.variogram.nugget, unit: '' },
  ];
  return { grids, parameters };
}

export function latticeOver({ south, west, north, east }: Area, [stepX, stepY]: Xy): Lattice {
  const [columns, rows] = [Math.ceil((east - west) / stepX) + 1, Math.ceil((north - south) / stepY) + 1];
  if (columns * rows > MAX_NODES)
    throw new UsageError(`the grid would have over ${MAX_NODES} nodes: give a larger --spacing`);
  return { west, south, stepX, stepY, columns, rows };
}

function usualSpacingM(plane: LocalPlane, pointSpacingM: number, points: number): number {
  const areaM2 = plane.sizeM[0] * plane.sizeM[1];
  return Number(Math.max(pointSpacingM / 2, Math.sqrt(areaM2 / (MOST_NODES_PER_POINT * points))).toPrecision(2));
}

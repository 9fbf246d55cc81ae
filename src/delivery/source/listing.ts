// What the sourcetable of a stream's own URL says, and which single bases it places where.
import { type Ecef, type Geodetic, groundDistanceM } from '../../geodesy/coordinates.ts';
import { GRS80, toGeodetic } from '../../geodesy/ellipsoid.ts';
import { isNetworkSolution, positionOf, type Sourcetable, type StreamRow } from '../../ntrip/sourcetable.ts';

export interface Listing {
  readonly table: Sourcetable;
  readonly row: StreamRow | undefined;
}

interface PlacedRow {
  readonly mountpoint: string;
  readonly position: Geodetic;
}

/** Rows give two decimals of a degree, and some cut off the rest. */
export const ROW_ROUNDING_M = 1500;
/** Some rows give the position of the town. Stations stand tens of kilometres apart. */
export const ROW_REACH_M = 5000;

const PLACED_ROWS = new WeakMap<Sourcetable, readonly PlacedRow[]>();

/** The single bases that the table gives a position. */
export function placedRows(table: Sourcetable | undefined): readonly PlacedRow[] {
  if (!table) return [];
  const placed =
    PLACED_ROWS.get(table) ??
    table.streams.flatMap((row) => {
      const position = positionOf(row);
      return position && !isNetworkSolution(row) ? { mountpoint: row.mountpoint, position } : [];
    });
  PLACED_ROWS.set(table, placed);
  return placed;
}

/** The single bases within reach of the position, and as near to it as any, as far as rounding can tell. */
export function mountpointsAt(table: Sourcetable | undefined, position: Ecef, reachM: number): string[] {
  const point = toGeodetic(position, GRS80);
  const near = placedRows(table)
    .filter((row) => Math.abs(row.position.latDeg - point.latDeg) < 0.1)
    .map((row) => ({ mountpoint: row.mountpoint, awayM: groundDistanceM(point, row.position) }))
    .sort((a, b) => a.awayM - b.awayM);
  const limitM = Math.min(reachM, (near[0]?.awayM ?? 0) + ROW_ROUNDING_M);
  return near.filter(({ awayM }) => awayM <= limitM).map(({ mountpoint }) => mountpoint);
}

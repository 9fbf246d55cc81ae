// Which of a frame's stations a base is, by the names and positions in the caster's own sourcetable.
import { stationCodeOf } from '../../common/station-code.ts';
import type { ReferenceFrame } from '../../frames/frame.ts';
import { type Ecef, type Geodetic, groundDistanceM } from '../../geodesy/coordinates.ts';
import { GRS80, toGeodetic } from '../../geodesy/ellipsoid.ts';
import { isNetworkSolution, positionOf, type Sourcetable, type StreamRow } from '../../ntrip/sourcetable.ts';
import type { Subject } from './evidence.ts';

/** Rows give two decimals of a degree, and some cut off the rest. */
export const ROW_ROUNDING_M = 1500;
/** Some rows give the position of the town. Stations stand tens of kilometres apart. */
export const ROW_REACH_M = 5000;

const PLACED_ROWS = new WeakMap<Sourcetable, readonly { row: StreamRow; position: Geodetic }[]>();

/** The station that a mountpoint or a marker is named after, if the frame lists it. */
export function codeInName({ stationCodes }: ReferenceFrame, name: string): string | undefined {
  return [name.toUpperCase(), stationCodeOf(name)].find((code) => code !== undefined && stationCodes.has(code));
}

/** The station that the stream is stated to be, or is named after. */
export function ownCode(subject: Subject): string | undefined {
  const { plan, source } = subject;
  if (plan.kind === 'shift' && plan.station) return plan.station;
  return source.name === undefined ? undefined : codeOf(subject, source.name);
}

/**
 * The stations whose rows are within reach of the position, and as near to it as any row, as far as rounding can tell.
 */
export function codesAt(subject: Subject, position: Ecef, reachM: number): string[] {
  const point = toGeodetic(position, GRS80);
  const near = placedRows(subject)
    .filter((placed) => Math.abs(placed.position.latDeg - point.latDeg) < 0.1)
    .map(({ row, position }) => ({ row, awayM: groundDistanceM(point, position) }));
  const limitM = near.reduce((least, { awayM }) => Math.min(least, awayM + ROW_ROUNDING_M), reachM);
  const codes = near.flatMap(({ row, awayM }) => (awayM <= limitM && codeOf(subject, row.mountpoint)) || []);
  return [...new Set(codes)];
}

/** How far the position is from the nearest row of this station. Undefined if no row places it. */
export function distanceFromRowM(subject: Subject, code: string, position: Ecef): number | undefined {
  const point = toGeodetic(position, GRS80);
  const rows = placedRows(subject).filter(({ row }) => codeOf(subject, row.mountpoint) === code);
  return rows.map((placed) => groundDistanceM(point, placed.position)).sort((a, b) => a - b)[0];
}

function codeOf({ plan, source }: Subject, mountpoint: string): string | undefined {
  return source.statedStationOf?.(mountpoint) ?? codeInName(plan.frame, mountpoint);
}

/** The single bases that the table gives a position. */
function placedRows({ book: { listing } }: Subject): readonly { row: StreamRow; position: Geodetic }[] {
  if (typeof listing !== 'object') return [];
  const placed =
    PLACED_ROWS.get(listing.table) ??
    listing.table.streams.flatMap((row) => {
      const position = positionOf(row);
      return position && !isNetworkSolution(row) ? { row, position } : [];
    });
  PLACED_ROWS.set(listing.table, placed);
  return placed;
}

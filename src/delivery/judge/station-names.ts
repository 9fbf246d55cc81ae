// Which of a frame's stations a base is, by the names and positions in the caster's own sourcetable.
import { stationCodeOf } from '../../common/station-code.ts';
import type { ReferenceFrame } from '../../frames/frame.ts';
import { type Ecef, groundDistanceM } from '../../geodesy/coordinates.ts';
import { GRS80, toGeodetic } from '../../geodesy/ellipsoid.ts';
import { mountpointsAt, placedRows } from '../source/listing.ts';
import type { Subject } from './subject.ts';

/** The station that a mountpoint or a marker is named after, if the frame lists it. */
export function codeInName({ stationCodes }: ReferenceFrame, name: string): string | undefined {
  return [name.toUpperCase(), stationCodeOf(name)].find((code) => code !== undefined && stationCodes.has(code));
}

/** The station that the stream is stated to be, or is named after. */
export function ownCode({ plan, name, codeOf }: Subject): string | undefined {
  if (plan.kind === 'shift' && plan.station) return plan.station;
  return name === undefined ? undefined : codeOf(name);
}

/** The stations whose rows are at the position. */
export function codesAt({ source, codeOf }: Subject, position: Ecef, reachM: number): string[] {
  return [...new Set(mountpointsAt(source.table, position, reachM).flatMap((mountpoint) => codeOf(mountpoint) ?? []))];
}

/** How far the position is from the nearest row of this station. Undefined if no row places it. */
export function distanceFromRowM({ source, codeOf }: Subject, code: string, position: Ecef): number | undefined {
  const point = toGeodetic(position, GRS80);
  const rows = placedRows(source.table).filter(({ mountpoint }) => codeOf(mountpoint) === code);
  return rows.map((placed) => groundDistanceM(point, placed.position)).sort((a, b) => a - b)[0];
}

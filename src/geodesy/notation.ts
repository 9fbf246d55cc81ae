// Points are computed in metres and from Greenwich. A system may write them in feet, or from a meridian of its own.
import { type Point, wrapLongitude } from './coordinates.ts';
import type { PointForm, Space } from './space.ts';
import { LENGTH_UNITS, type LengthUnit } from './units.ts';

export function asWritten(point: Point, space: Space): Point {
  return inUnits(fromMeridian(point, space, -1), space);
}

/** Those in which its lists are written. */
export function usualUnitsOf({ projection, heightUnit = 'm' }: Space): { plane: LengthUnit; height: LengthUnit } {
  return { plane: projection?.unit ?? 'm', height: heightUnit };
}

/** With `sense` 1, from the space's meridian to Greenwich. With -1, back. */
export function fromMeridian(point: Point, { meridianDeg }: Space, sense: 1 | -1): Point {
  if (!meridianDeg || !('lonDeg' in point)) return point;
  return { ...point, lonDeg: wrapLongitude(point.lonDeg + sense * meridianDeg) };
}

/** What a reader of such points must be told, if anything. */
export function describeNotation(
  form: PointForm,
  { projection, meridianDeg, heightUnit = 'm' }: Space,
): string | undefined {
  const unit = (form === 'enh' && projection?.unit) || 'm';
  const parts = [
    form === 'llh' && meridianDeg && `longitudes count from ${meridianDeg}° east of Greenwich`,
    form === 'enh' && (unit !== 'm' || heightUnit !== 'm') && `east and north are in ${LENGTH_UNITS[unit].name}`,
    form !== 'xyz' && (unit !== 'm' || heightUnit !== 'm') && `heights are in ${LENGTH_UNITS[heightUnit].name}`,
  ];
  return parts.filter(Boolean).join(', and ') || undefined;
}

function inUnits(point: Point, { projection, heightUnit = 'm' }: Space): Point {
  const unit = projection?.unit ?? 'm';
  if ('x' in point || (unit === 'm' && heightUnit === 'm')) return point;
  const heightM = point.heightM / LENGTH_UNITS[heightUnit].metres;
  if ('latDeg' in point) return { ...point, heightM };
  const factor = 1 / LENGTH_UNITS[unit].metres;
  return { eastM: point.eastM * factor, northM: point.northM * factor, heightM };
}

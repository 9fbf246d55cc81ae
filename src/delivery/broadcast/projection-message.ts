import { wrapLongitude } from '../../geodesy/coordinates.ts';
import type { Projection } from '../../geodesy/projection.ts';
import { encode, FieldError } from '../../rtcm/layout.ts';
import type { RtcmMessage } from '../../rtcm/message.ts';
import { PROJECTION_1025, PROJECTION_1026 } from '../../rtcm/transformation.ts';

/** DF170 by PROJ's name. RTCM has no code for Krovak, and the signs in its oblique Mercator are not confirmed. */
const TYPES: Readonly<Record<string, number>> = { tmerc: 1, lcc: 3, cass: 6, sterea: 8, merc: 9 };
const LAMBERT_TWO_PARALLELS = 4;
/** Of the angles in these messages. 90° and 180° would be rounded to beyond themselves. */
const ANGLE_UNIT_DEG = 1.1e-8;

/** 1025 or 1026. Undefined where RTCM cannot say the projection, and the controller has to hold it. */
export function projectionMessage(projection: Projection | undefined, systemId: number): RtcmMessage | undefined {
  const { method = '', numbers = {} } = projection ?? {};
  const projectionType = TYPES[method];
  if (!projectionType || 'lat_ts' in numbers) return undefined;
  const value = (key: string): number => numbers[key] ?? 0;
  const scaleFactor = value('k_0');
  const origin = {
    systemId,
    originLatDeg: within(value('lat_0'), 90),
    originLonDeg: within(wrapLongitude(value('lon_0')), 180),
    falseEastingM: value('x_0'),
    falseNorthingM: value('y_0'),
  };
  try {
    if (method !== 'lcc' || (!('lat_2' in numbers) && value('lat_1') === value('lat_0'))) {
      return encode(1025, PROJECTION_1025, { ...origin, projectionType, scaleFactor });
    }
    if (scaleFactor !== 1 || !('lat_2' in numbers)) return undefined;
    const parallels = { firstParallelDeg: value('lat_1'), secondParallelDeg: value('lat_2') };
    return encode(1026, PROJECTION_1026, { ...origin, ...parallels, projectionType: LAMBERT_TWO_PARALLELS });
  } catch (error) {
    // A negative false easting, for one, has no place in these messages.
    if (error instanceof FieldError) return undefined;
    throw error;
  }
}

function within(angleDeg: number, limitDeg: number): number {
  const largestDeg = Math.floor(limitDeg / ANGLE_UNIT_DEG) * ANGLE_UNIT_DEG;
  return Math.max(-largestDeg, Math.min(angleDeg, largestDeg));
}

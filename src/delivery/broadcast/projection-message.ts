import type { Projection } from '../../geodesy/projection.ts';
import { encode, FieldError } from '../../rtcm/layout.ts';
import type { RtcmMessage } from '../../rtcm/message.ts';
import { PROJECTION_1025, PROJECTION_1026 } from '../../rtcm/transformation.ts';

/** DF170 by PROJ's name. RTCM has no code for Krovak, and the signs in its oblique Mercator are not confirmed. */
const TYPES: Readonly<Record<string, number>> = { tmerc: 1, etmerc: 1, utm: 1, lcc: 3, cass: 6, sterea: 8, merc: 9 };
const LAMBERT_TWO_PARALLELS = 4;

/** 1025 or 1026. Undefined where RTCM cannot say the projection, and the controller has to hold it. */
export function projectionMessage(projection: Projection | undefined, systemId: number): RtcmMessage | undefined {
  const parameters = projection && inFull(projection.parameters);
  const method = parameters?.get('proj') ?? '';
  const projectionType = TYPES[method];
  if (!parameters || !projectionType || parameters.has('lat_ts')) return undefined;
  const value = (key: string, otherwise = 0): number => Number(parameters.get(key) ?? otherwise);
  const scaleFactor = value('k_0', value('k', 1));
  const origin = {
    systemId,
    originLatDeg: value('lat_0'),
    originLonDeg: value('lon_0'),
    falseEastingM: value('x_0'),
    falseNorthingM: value('y_0'),
  };
  try {
    if (method !== 'lcc' || (!parameters.has('lat_2') && value('lat_1') === value('lat_0'))) {
      return encode(1025, PROJECTION_1025, { ...origin, projectionType, scaleFactor });
    }
    if (scaleFactor !== 1 || !parameters.has('lat_2')) return undefined;
    const parallels = { firstParallelDeg: value('lat_1'), secondParallelDeg: value('lat_2') };
    return encode(1026, PROJECTION_1026, { ...origin, ...parallels, projectionType: LAMBERT_TWO_PARALLELS });
  } catch (error) {
    // A negative false easting, for one, has no place in these messages.
    if (error instanceof FieldError) return undefined;
    throw error;
  }
}

/** A UTM zone, spelt out as the transverse Mercator that it is. */
function inFull(parameters: ReadonlyMap<string, string>): ReadonlyMap<string, string | number> {
  if (parameters.get('proj') !== 'utm') return parameters;
  const lon_0 = Number(parameters.get('zone')) * 6 - 183;
  return new Map(
    Object.entries({ proj: 'utm', lon_0, k: 0.9996, x_0: 500_000, y_0: parameters.has('south') ? 1e7 : 0 }),
  );
}

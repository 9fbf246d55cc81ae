import { onDemand } from '../common/on-demand.ts';
import { ARCSEC_PER_DEGREE, type Geodetic } from './coordinates.ts';
import type { Ellipsoid } from './ellipsoid.ts';

const geographiclib = onDemand<typeof import('geographiclib-geodesic')>('geographiclib-geodesic');

/**
 * A similarity on the ellipsoid's surface. The geodesic from the centroid to a point is started again from the
 * shifted centroid, with its azimuth turned clockwise by the rotation and its length scaled.
 */
export interface SurfaceTransformation {
  readonly centroidDeg: readonly [lat: number, lon: number];
  readonly shiftArcsec: readonly [lat: number, lon: number];
  readonly rotationArcsec: number;
  readonly scalePpm: number;
}

export interface GeodeticMap {
  forward(point: Geodetic): Geodetic;
  inverse(point: Geodetic): Geodetic;
}

type LatLon = readonly [number, number];

export function surfaceMap(parameters: SurfaceTransformation, shape: Ellipsoid): GeodeticMap {
  const geodesic = new (geographiclib().Geodesic.Geodesic)(shape.semiMajorM, shape.flattening);
  const { centroidDeg: centroid, shiftArcsec } = parameters;
  const shifted: LatLon = [
    centroid[0] + shiftArcsec[0] / ARCSEC_PER_DEGREE,
    centroid[1] + shiftArcsec[1] / ARCSEC_PER_DEGREE,
  ];
  const turnDeg = parameters.rotationArcsec / ARCSEC_PER_DEGREE;
  const factor = 1 + parameters.scalePpm * 1e-6;

  const restart =
    (from: LatLon, to: LatLon, turn: number, stretch: number) =>
    (point: Geodetic): Geodetic => {
      const { azi1 = Number.NaN, s12 = Number.NaN } = geodesic.Inverse(...from, point.latDeg, point.lonDeg);
      const { lat2 = Number.NaN, lon2 = Number.NaN } = geodesic.Direct(...to, azi1 + turn, s12 * stretch);
      return { latDeg: lat2, lonDeg: lon2, heightM: point.heightM };
    };

  return {
    forward: restart(centroid, shifted, turnDeg, factor),
    inverse: restart(shifted, centroid, -turnDeg, 1 / factor),
  };
}

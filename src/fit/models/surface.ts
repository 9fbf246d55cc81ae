import { rounded } from '../../common/text.ts';
import type { Geodetic } from '../../geodesy/coordinates.ts';
import { sameEllipsoid, toEcef, toGeodetic } from '../../geodesy/ellipsoid.ts';
import { offsetBetween } from '../../geodesy/horizon.ts';
import { leastSquares, sigmasOf } from '../../geodesy/least-squares.ts';
import { surfaceMap } from '../../geodesy/surface.ts';
import { LocalPlane } from '../plane.ts';
import type { Survey } from '../survey.ts';
import type { Estimate, FitSettings, Model } from './model.ts';

const UNKNOWNS = [
  { name: 'shift in latitude', unit: 'arcsec' },
  { name: 'shift in longitude', unit: 'arcsec' },
  { name: 'rotation', unit: 'arcsec' },
  { name: 'scale', unit: 'ppm' },
];
/** The problem is so nearly linear that the third round changes nothing. */
const ROUNDS = 3;

/** Estimated from the legacy frame to the network's, as such parameters are published, and then used in reverse. */
export const surfaceModel: Model = { name: 'surface', fewestPoints: 3, axes: ['east', 'north'], estimate };

function estimate(survey: Survey, settings: FitSettings): Estimate {
  const { ellipsoid } = survey.source;
  const onSurface = (position: Geodetic): Geodetic => ({ ...position, heightM: 0 });
  const pairs = survey.points.map(({ source, target, weight }) => ({
    from: onSurface(toGeodetic(toEcef(onSurface(target.geodetic), survey.target.ellipsoid), ellipsoid)),
    to: onSurface(source.geodetic),
    weight,
  }));
  const middle = new LocalPlane(pairs.map(({ from }) => from));
  const centroid = settings.centroid ?? ([rounded(middle.latDeg, 9), rounded(middle.lonDeg, 9)] as const);

  /** East and north of each point's miss, in one row. */
  const missesWith = ([lat = 0, lon = 0, rotationArcsec = 0, scalePpm = 0]: readonly number[]): number[] => {
    const map = surfaceMap({ centroidDeg: centroid, shiftArcsec: [lat, lon], rotationArcsec, scalePpm }, ellipsoid);
    return pairs.flatMap(({ from, to }) => {
      const { eastM, northM } = offsetBetween(to, map.forward(from), ellipsoid);
      return [eastM, northM];
    });
  };
  let values = [0, 0, 0, 0];
  let sigmas: number[] = [];
  const unmoved = missesWith(values);
  const nudged = values.map((_, index) => missesWith(values.with(index, 1)));
  const design = unmoved.map((miss, row) => nudged.map((misses) => (misses[row] as number) - miss));
  for (let round = 0; round < ROUNDS; round++) {
    const { unknowns, covariance } = leastSquares(
      missesWith(values).map((miss, row) => ({
        coefficients: design[row] as number[],
        value: -miss,
        weight: pairs[row >> 1]?.weight ?? 1,
      })),
    );
    values = values.map((value, index) => rounded(value + (unknowns[index] as number), 7));
    sigmas = sigmasOf(covariance);
  }

  const [lat, lon, rotation, scale] = values;
  const to = survey.target.ellipsoid.name;
  return {
    steps: [
      { surface: { reverse: true, centroid: [centroid[0], centroid[1]], shift: [lat, lon], rotation, scale } },
      ...(sameEllipsoid(ellipsoid, survey.target.ellipsoid)
        ? []
        : [{ ellipsoid: { to, height: 'keep', reverse: true } }]),
    ],
    parameters: [
      { name: 'centroid latitude', value: centroid[0], unit: 'deg' },
      { name: 'centroid longitude', value: centroid[1], unit: 'deg' },
      ...UNKNOWNS.map((unknown, index) => ({ ...unknown, value: values[index] as number, sigma: sigmas[index] })),
    ],
    note: `From target to source on the surface of ${ellipsoid.name}, and used in reverse. The height passes unchanged.`,
  };
}

// The shape that a set of points makes.
import { subtract } from '../geodesy/coordinates.ts';
import { toEnu } from '../geodesy/horizon.ts';
import { LocalPlane, type Xy } from './plane.ts';
import { mean, sum } from './statistics.ts';
import type { IdenticalPoint } from './survey.ts';

/** The points' spread across their longest direction, over their spread along it: 0 on a line, 1 in a disc. */
export function roundnessOf(points: readonly IdenticalPoint[]): number {
  const plane = new LocalPlane(points.map(({ source }) => source.geodetic));
  const first = (points[0] as IdenticalPoint).source;
  const inHorizon = ({ source }: IdenticalPoint): Xy => {
    const { eastM, northM } = toEnu(subtract(source.ecef, first.ecef), first.geodetic);
    return [eastM, northM];
  };
  // A parallel of latitude is straight in the one view, and a great circle in the other.
  return Math.min(roundness(points.map(({ source }) => plane.toXy(source.geodetic))), roundness(points.map(inHorizon)));
}

/** The convex hull, anticlockwise, by Andrew's monotone chain. */
export function hullOf(points: readonly Xy[]): Xy[] {
  const sorted = points.toSorted((a, b) => a[0] - b[0] || a[1] - b[1]);
  const chain = (ordered: readonly Xy[]): Xy[] => {
    const corners: Xy[] = [];
    for (const point of ordered) {
      while (corners.length >= 2 && leftOf(corners.at(-2) as Xy, corners.at(-1) as Xy, point) <= 0) corners.pop();
      corners.push(point);
    }
    return corners.slice(0, -1);
  };
  return [...chain(sorted), ...chain(sorted.toReversed())];
}

/** How far a point is beyond the farthest side of a hull; negative inside it. */
export function beyond(hull: readonly Xy[], point: Xy): number {
  return Math.max(...hull.map((corner, index) => -leftOf(hull.at(index - 1) as Xy, corner, point)));
}

/** The distance of a point to the left of the line from `a` to `b`. */
function leftOf([ax, ay]: Xy, [bx, by]: Xy, [x, y]: Xy): number {
  return ((bx - ax) * (y - ay) - (by - ay) * (x - ax)) / (Math.hypot(bx - ax, by - ay) || 1);
}

function roundness(points: readonly Xy[]): number {
  const [meanX, meanY] = [mean(points.map(([x]) => x)), mean(points.map(([, y]) => y))];
  const xx = sum(points.map(([x]) => (x - meanX) ** 2));
  const yy = sum(points.map(([, y]) => (y - meanY) ** 2));
  const xy = sum(points.map(([x, y]) => (x - meanX) * (y - meanY)));
  const imbalance = Math.hypot(xx - yy, 2 * xy);
  return Math.sqrt(Math.max(0, xx + yy - imbalance) / (xx + yy + imbalance)) || 0;
}

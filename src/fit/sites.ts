// Two marks a few metres apart have the same error. Testing one against the other would overstate any model.
import Flatbush from 'flatbush';
import { LocalPlane } from './plane.ts';
import type { IdenticalPoint } from './survey.ts';

/** In spacings of the points, were they spread evenly. */
const SAME_SITE = 0.03;
/** A check point this near a fitted one is the same mark or its twin. */
const SAME_MARK_M = 50;

/** The points in groups that stand together, from west to east. */
export function sitesOf(points: readonly IdenticalPoint[]): IdenticalPoint[][] {
  const { near, radiusM, plane } = neighbourhood(points);
  const eastOf = ({ source }: IdenticalPoint): number => plane.toXy(source.geodetic)[0];
  const placed = new Set<IdenticalPoint>();
  const sites = points
    .toSorted((a, b) => eastOf(a) - eastOf(b))
    .map((point) =>
      placed.has(point) ? [] : near(point, radiusM).filter((member) => !placed.has(member) && placed.add(member)),
    );
  return sites.filter((site) => site.length > 0);
}

export function apartFrom(fitted: readonly IdenticalPoint[], others: readonly IdenticalPoint[]): IdenticalPoint[] {
  const { near, radiusM } = neighbourhood(fitted);
  return others.filter((point) => near(point, Math.min(radiusM, SAME_MARK_M)).length === 0);
}

function neighbourhood(points: readonly IdenticalPoint[]): {
  near(point: IdenticalPoint, withinM: number): IdenticalPoint[];
  radiusM: number;
  plane: LocalPlane;
} {
  const plane = new LocalPlane(points.map(({ source }) => source.geodetic));
  const index = new Flatbush(points.length);
  for (const { source } of points) index.add(...plane.toXy(source.geodetic));
  index.finish();
  const [widthM, heightM] = plane.sizeM;
  return {
    near: ({ source }, withinM) =>
      index.neighbors(...plane.toXy(source.geodetic), points.length, withinM).map((at) => points[at] as IdenticalPoint),
    radiusM: Math.max(0.1, SAME_SITE * Math.sqrt((widthM * heightM) / points.length)),
    plane,
  };
}

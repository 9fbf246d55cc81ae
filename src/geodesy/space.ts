import { UsageError } from '../common/errors.ts';
import type { Ecef, Geodetic, Point, Projected } from './coordinates.ts';
import { type Ellipsoid, toEcef, toGeodetic } from './ellipsoid.ts';
import type { Projection } from './projection.ts';
import type { LengthUnit } from './units.ts';

/** What it takes to write one position in any of its three forms. */
export interface Space {
  readonly ellipsoid: Ellipsoid;
  readonly projection?: Projection | undefined;
  /** East of Greenwich. Like `heightUnit`, it matters only where points are read and written. */
  readonly meridianDeg?: number | undefined;
  readonly heightUnit?: LengthUnit | undefined;
}

export const POINT_FORMS = ['xyz', 'llh', 'enh'] as const;
export type PointForm = (typeof POINT_FORMS)[number];

export function asEcef(point: Point, space: Space): Ecef {
  return 'x' in point ? point : toEcef(asGeodetic(point, space), space.ellipsoid);
}

export function asGeodetic(point: Point, space: Space): Geodetic {
  if ('latDeg' in point) return point;
  return 'x' in point ? toGeodetic(point, space.ellipsoid) : projectionOf(space).unproject(point);
}

export function asProjected(point: Point, space: Space): Projected {
  return 'eastM' in point ? point : projectionOf(space).project(asGeodetic(point, space));
}

export function asForm(form: PointForm, point: Point, space: Space): Point {
  return { xyz: asEcef, llh: asGeodetic, enh: asProjected }[form](point, space);
}

function projectionOf({ projection }: Space): Projection {
  if (!projection) throw new UsageError('east and north need a projection, and none is defined on this side');
  return projection;
}

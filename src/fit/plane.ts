import type { Area } from '../geodesy/area.ts';
import { type Geodetic, RADIANS_PER_DEGREE, wrapLongitude } from '../geodesy/coordinates.ts';
import { largest, mean, smallest } from './statistics.ts';

export type Xy = readonly [x: number, y: number];

const METRES_PER_DEGREE = 111_195;

/** Latitude and longitude scaled to metres about the middle of some points: good for distances, not for coordinates. */
export class LocalPlane {
  readonly latDeg: number;
  readonly lonDeg: number;
  readonly #metresPerLonDeg: number;

  constructor(private readonly positions: readonly Geodetic[]) {
    const firstLonDeg = positions[0]?.lonDeg ?? 0;
    this.latDeg = mean(positions.map(({ latDeg }) => latDeg));
    this.lonDeg = wrapLongitude(firstLonDeg + mean(positions.map(({ lonDeg }) => wrapLongitude(lonDeg - firstLonDeg))));
    this.#metresPerLonDeg = METRES_PER_DEGREE * Math.cos(this.latDeg * RADIANS_PER_DEGREE);
  }

  toXy({ latDeg, lonDeg }: Pick<Geodetic, 'latDeg' | 'lonDeg'>): Xy {
    return [wrapLongitude(lonDeg - this.lonDeg) * this.#metresPerLonDeg, (latDeg - this.latDeg) * METRES_PER_DEGREE];
  }

  /** A distance as degrees of longitude and of latitude. */
  inDegrees(metres: number): Xy {
    return [metres / this.#metresPerLonDeg, metres / METRES_PER_DEGREE];
  }

  /** Of the box around all the points, east to west and south to north. */
  get sizeM(): Xy {
    const { south, west, north, east } = this.bounds(0);
    return [(east - west) * this.#metresPerLonDeg, (north - south) * METRES_PER_DEGREE];
  }

  /** Around all the points. Its longitudes may run past 180 degrees. */
  bounds(marginM: number): Area {
    const lats = this.positions.map(({ latDeg }) => latDeg);
    const lons = this.positions.map(({ lonDeg }) => this.lonDeg + wrapLongitude(lonDeg - this.lonDeg));
    const [across, up] = this.inDegrees(marginM);
    return {
      south: Math.max(-90, smallest(lats) - up),
      west: smallest(lons) - across,
      north: Math.min(90, largest(lats) + up),
      east: largest(lons) + across,
    };
  }
}

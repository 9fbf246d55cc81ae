import { type Geodetic, groundDistanceM, wrapLongitude } from './coordinates.ts';

/** A box of latitude and longitude in degrees. With `west` beyond `east` it crosses the 180th meridian. */
export interface Area {
  readonly south: number;
  readonly west: number;
  readonly north: number;
  readonly east: number;
}

export function widthDeg({ west, east }: Area): number {
  return east >= west ? east - west : east - west + 360;
}

export function contains(area: Area, { latDeg, lonDeg }: Geodetic): boolean {
  const eastOfEdgeDeg = (((lonDeg - area.west) % 360) + 360) % 360;
  return latDeg >= area.south && latDeg <= area.north && eastOfEdgeDeg <= widthDeg(area);
}

/** To the nearest point of its edge; 0 inside. */
export function distanceOutsideM(area: Area, point: Geodetic): number {
  const latDeg = Math.max(area.south, Math.min(point.latDeg, area.north));
  const meridians = contains(area, { ...point, latDeg }) ? [point.lonDeg] : [area.west, area.east];
  return Math.min(...meridians.map((lonDeg) => groundDistanceM(point, { ...point, latDeg, lonDeg })));
}

export function centreOf(area: Area): Geodetic {
  return pointIn(area, 0.5, 0.5);
}

/** The centres of `count` × `count` equal cells. */
export function samplesOf(area: Area, count: number): Geodetic[] {
  const shares = Array.from({ length: count }, (_, index) => (index + 0.5) / count);
  return shares.flatMap((up) => shares.map((across) => pointIn(area, up, across)));
}

function pointIn(area: Area, up: number, across: number): Geodetic {
  return {
    latDeg: area.south + up * (area.north - area.south),
    lonDeg: wrapLongitude(area.west + across * widthDeg(area)),
    heightM: 0,
  };
}

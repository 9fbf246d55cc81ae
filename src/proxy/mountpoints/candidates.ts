import type { Ecef, Geodetic } from '../../geodesy/coordinates.ts';
import { GRS80, toEcef } from '../../geodesy/ellipsoid.ts';
import {
  isNetworkSolution,
  listedMessages,
  mayBeRtcm3,
  positionOf,
  type Sourcetable,
  type StreamRow,
} from '../../ntrip/sourcetable.ts';
import { classOfType } from '../../rtcm/message-classes.ts';
import { matchesGlob } from '../config/patterns.ts';
import type { NearestSettings } from '../config/routes.ts';

/** A single base that a `nearest` mountpoint may choose. */
export interface Candidate {
  readonly row: StreamRow;
  /** Of its row, on the ellipsoid. */
  readonly position: Ecef;
}

/** Many networks ask for a position on their single bases too, so only the solution field tells those from a VRS. */
export function candidatesIn({ streams }: Sourcetable, { patterns }: NearestSettings): Candidate[] {
  return streams.flatMap((row) => {
    const position = positionOf(row);
    const isWanted = patterns.some((pattern) => matchesGlob(pattern, row.mountpoint));
    return position && isWanted && !isNetworkSolution(row) && mayBeRtcm3(row) && !listsSsrWithoutObservations(row)
      ? { row, position: onEllipsoid(position) }
      : [];
  });
}

function listsSsrWithoutObservations(row: StreamRow): boolean {
  const classes = [...listedMessages(row).keys()].map(classOfType);
  return classes.includes('SSR') && !classes.includes('observation');
}

/** Rows give no height, so distances are taken without one. */
export function onEllipsoid(position: Geodetic): Ecef {
  return toEcef({ ...position, heightM: 0 }, GRS80);
}

// What a stream has said of one station id, and what kind of base that makes it.
import { distance, type Ecef } from '../../geodesy/coordinates.ts';
import { isNetworkSolution, type StreamRow } from '../../ntrip/sourcetable.ts';
import type { RtcmMessage } from '../../rtcm/message.ts';
import type { Station } from '../../rtcm/station.ts';
import type { Sighting } from '../register/register.ts';

/** The latest of something that a stream repeats. Batches are numbered from 1, so that order needs no clock. */
export interface Heard<Value> {
  readonly value: Value;
  /** The batch in which it became different from what the stream had said before; 0 if it never has. */
  readonly changedBatch: number;
  /** The batch in which it last came, and the date of that. */
  batch: number;
  dateMs: number;
}

export interface HeardStation extends Heard<Station> {
  /** The latest last. A base may be stated both in 1005 and in 1006. */
  readonly messages: readonly RtcmMessage[];
  /** Its entry in the register, if an antenna stands there. */
  sighting: Sighting | undefined;
}

export interface Base extends HeardStation {
  /** The date at which it was first sent at this position, and where it was before. */
  readonly placedMs: number;
  readonly from: Ecef | undefined;
  /** From a 1006 at this position. Undefined if there has been none. */
  readonly antennaHeightM: number | undefined;
  /** From the nearest position that had gone upstream when it appeared. A virtual base is made at one of those. */
  readonly fromRoverM: number | undefined;
}

export interface StationEntry {
  readonly id: number;
  /** From 1005 or 1006. Undefined before the first, and after one that held no position. */
  base: Base | undefined;
  /** The last 1005 or 1006 was nowhere near the Earth's surface. */
  hasNoPosition: boolean;
  /** From 1032: the real station behind a virtual one. A single base may send one that names itself. */
  physical: HeardStation | undefined;
  hasObservations: boolean;
  readonly firstHeardMs: number;
  heardMs: number;
  /** False until it is heard on this connection, and again from when another station takes over. */
  isActive: boolean;
}

/** A 1032 this far from its base names another station. So does one that changes by more. */
export const STANDS_APART_M = 50;
const AT_ROVER_M = 30;

/** Many networks leave DF141 clear on a virtual base. A 1032 is better evidence than the row. */
export function mayBeVirtual({ base, physical }: StationEntry, row: StreamRow | undefined): boolean {
  if (!base || base.value.isComputed) return base !== undefined;
  const isNetwork = isNetworkSolution(row);
  if (!physical || physical.batch < base.changedBatch) return isNetwork;
  const standsApart = distance(physical.value.position, base.value.position) > STANDS_APART_M;
  return standsApart || (isNetwork && !isAwayFromRover(base));
}

/** A network makes its virtual base where the rover said it was. This one is known to stand elsewhere. */
export function isAwayFromRover({ fromRoverM = 0 }: Base): boolean {
  return fromRoverM > AT_ROVER_M;
}

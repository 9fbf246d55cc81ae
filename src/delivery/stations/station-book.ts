import { distance, type Ecef, type Geodetic, groundDistanceM } from '../../geodesy/coordinates.ts';
import { GRS80, isNearSurface, toGeodetic } from '../../geodesy/ellipsoid.ts';
import type { Sourcetable, StreamRow } from '../../ntrip/sourcetable.ts';
import { type FrameName, readFrameName } from '../../rtcm/frame-names.ts';
import { messageType, type RtcmMessage, stationIdOf } from '../../rtcm/message.ts';
import { classOf } from '../../rtcm/message-classes.ts';
import { PHYSICAL_STATION, readStation, type Station } from '../../rtcm/station.ts';
import { markInMessage } from '../mark.ts';

/** The latest of something that a stream repeats. Batches are numbered from 1, so that order needs no clock. */
export interface Heard<Value> {
  readonly value: Value;
  readonly message: RtcmMessage;
  readonly batch: number;
  /** The batch in which it last became different; 0 if it never has. */
  readonly changedBatch: number;
}

export interface Base extends Heard<Station> {
  readonly receivedMs: number;
  /** When it was first sent at this position. */
  readonly placedMs: number;
  /** From a 1006 at this position. Undefined if there has been none. */
  readonly antennaHeightM: number | undefined;
  /** It appeared where the rover said it was, as a virtual base does. Undefined if no position had gone upstream. */
  readonly isBesideRover: boolean | undefined;
}

export interface StationEntry {
  readonly id: number;
  /** From 1005 or 1006. Undefined before the first, and after one that held no position. */
  base?: Base | undefined;
  /** The last 1005 or 1006 was nowhere near the Earth's surface. */
  hasNoPosition?: boolean;
  /** From 1032: the real station behind a virtual one. A single base may send one that names itself. */
  physical?: Heard<Station> | undefined;
  heardMs: number;
}

/** What the sourcetable of the connection's own URL says. */
export interface Listing {
  readonly table: Sourcetable;
  readonly row: StreamRow | undefined;
}

/** A station that is silent for this long while another speaks has been replaced by it. */
const REPLACED_AFTER_MS = 60_000;
const MAX_STATIONS = 64;
/** As far as a rover drives while a network makes its base. */
const BESIDE_ROVER_M = 500;
/** A 1032 that changes by more names another station, and not the same one in another frame. */
const SAME_STATION_M = 50;

/** All that one upstream connection has said of its stations and their frame. It ends with that connection. */
export class StationBook {
  /** The station whose base came last is last. */
  readonly stations = new Map<number, StationEntry>();
  /** By message type. */
  readonly frameNames = new Map<number, Heard<FrameName>>();
  /** Each type of SSR that has come, and when it first did. */
  readonly ssr = new Map<number, number>();
  hasEphemerides = false;
  /** Rises with everything that could change a verdict. */
  revision = 0;
  /** The last position that was sent upstream. */
  roverPosition: Geodetic | undefined;
  #listing: Listing | 'pending' | undefined;
  #mark: string | undefined;
  #batch = 0;

  /** Undefined where there is no sourcetable to be had. */
  get listing(): Listing | 'pending' | undefined {
    return this.#listing;
  }

  /** Another ntrip-reframe's, from its reply or from the stream. */
  get mark(): string | undefined {
    return this.#mark;
  }

  noteListing(listing: Listing | 'pending' | undefined): void {
    this.#listing = listing;
    this.revision++;
  }

  noteMark(mark: string | undefined): void {
    if (mark === undefined || mark === this.#mark) return;
    this.#mark = mark;
    this.revision++;
  }

  /** The messages of one batch count as simultaneous. */
  note(messages: readonly RtcmMessage[], nowMs: number): void {
    this.#batch++;
    for (const message of messages) {
      const messageClass = classOf(message);
      if (messageClass === 'observation') this.#hear(stationIdOf(message), nowMs);
      else if (messageClass === 'station') this.#noteStation(message, nowMs);
      else if (messageClass === 'describes a frame') this.#noteFrameName(message);
      else if (messageClass === 'SSR') this.#noteSsr(messageType(message), nowMs);
      else if (messageClass === 'ephemeris') this.hasEphemerides = true;
      else this.noteMark(markInMessage(message));
    }
  }

  /** Whether the message would take back something that the book holds. */
  isContradictedBy(message: RtcmMessage): boolean {
    const [station, name] = [readStation(message), readFrameName(message)];
    if (name) return name.name !== (this.frameNames.get(name.type)?.value ?? name).name;
    const entry = station && this.stations.get(station.id);
    const held = station?.type === PHYSICAL_STATION ? entry?.physical : entry?.base;
    return station !== undefined && held !== undefined && distance(held.value.position, station.position) > 0;
  }

  #hear(id: number, nowMs: number): StationEntry {
    let entry = this.stations.get(id);
    if (!entry) {
      entry = { id, heardMs: nowMs };
      const [oldest] = this.stations.keys();
      if (oldest !== undefined && this.stations.size >= MAX_STATIONS) this.stations.delete(oldest);
      this.stations.set(id, entry);
      this.revision++;
    }
    entry.heardMs = nowMs;
    return entry;
  }

  #noteStation(message: RtcmMessage, nowMs: number): void {
    const station = readStation(message);
    if (!station) return;
    const entry = this.#hear(station.id, nowMs);
    const hasPosition = isNearSurface(station.position);
    if (station.type !== PHYSICAL_STATION) {
      entry.base = hasPosition ? this.#nextBase(entry.base, station, message, nowMs) : undefined;
      entry.hasNoPosition = !hasPosition;
      this.stations.delete(entry.id);
      this.stations.set(entry.id, entry);
    } else if (hasPosition) {
      const movedM = distance(station.position, entry.physical?.value.position ?? station.position);
      entry.physical = this.#heard(entry.physical, station, message, movedM > 0 && movedM < SAME_STATION_M);
    }
    for (const { id, heardMs } of this.stations.values()) {
      if (nowMs - heardMs > REPLACED_AFTER_MS) this.stations.delete(id);
    }
    this.revision++;
  }

  #nextBase(before: Base | undefined, station: Station, message: RtcmMessage, nowMs: number): Base {
    const unmoved = before && distance(before.value.position, station.position) === 0 ? before : undefined;
    return {
      ...this.#heard(before, station, message, before !== unmoved),
      receivedMs: nowMs,
      placedMs: unmoved?.placedMs ?? nowMs,
      antennaHeightM: station.type === 1006 ? station.antennaHeightM : unmoved?.antennaHeightM,
      isBesideRover: unmoved ? unmoved.isBesideRover : this.#isBesideRover(station.position),
    };
  }

  #isBesideRover(position: Ecef): boolean | undefined {
    return this.roverPosition && groundDistanceM(this.roverPosition, toGeodetic(position, GRS80)) < BESIDE_ROVER_M;
  }

  #noteFrameName(message: RtcmMessage): void {
    const name = readFrameName(message);
    if (!name) return;
    const before = this.frameNames.get(name.type);
    this.frameNames.set(name.type, this.#heard(before, name, message, name.name !== (before?.value ?? name).name));
    this.revision++;
  }

  #noteSsr(type: number, nowMs: number): void {
    if (this.ssr.has(type)) return;
    this.ssr.set(type, nowMs);
    this.revision++;
  }

  #heard<Value>(
    before: Heard<Value> | undefined,
    value: Value,
    message: RtcmMessage,
    hasChanged: boolean,
  ): Heard<Value> {
    const changedBatch = hasChanged ? this.#batch : (before?.changedBatch ?? 0);
    // A copy, so that one message does not keep a whole read alive.
    return { value, message: Buffer.from(message), batch: this.#batch, changedBatch };
  }
}

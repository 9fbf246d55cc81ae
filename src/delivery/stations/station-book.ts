import { distance, type Ecef, type Geodetic, groundDistanceM } from '../../geodesy/coordinates.ts';
import { GRS80, isNearSurface, toGeodetic } from '../../geodesy/ellipsoid.ts';
import type { Sourcetable, StreamRow } from '../../ntrip/sourcetable.ts';
import { EQUIPMENT_TYPES } from '../../rtcm/equipment.ts';
import { type FrameName, isTransformation, readFrameName } from '../../rtcm/frame-names.ts';
import { messageType, type RtcmMessage, stationIdOf } from '../../rtcm/message.ts';
import { classOf } from '../../rtcm/message-classes.ts';
import { PHYSICAL_STATION, readStation, type Station } from '../../rtcm/station.ts';
import { markInMessage } from '../mark.ts';

/** The latest of something that a stream repeats. Batches are numbered from 1, so that order needs no clock. */
export interface Heard<Value> {
  readonly value: Value;
  readonly message: RtcmMessage;
  readonly receivedMs: number;
  readonly batch: number;
  /** The batch in which it last became different; 0 if it never has. */
  readonly changedBatch: number;
  /** The last batch that had the value before this one. */
  readonly formerBatch: number;
}

export interface Base extends Heard<Station> {
  /** When it was first sent at this position. */
  readonly placedMs: number;
  /** From a 1006 at this position. Undefined if there has been none. */
  readonly antennaHeightM: number | undefined;
  /** How far it moved to get there. 0 for the connection's first base. */
  readonly movedM: number;
  /** From the nearest position that had gone upstream when it appeared. A virtual base is made at one of those. */
  readonly fromRoverM: number | undefined;
}

export interface StationEntry {
  readonly id: number;
  /** From 1005 or 1006. Undefined before the first, and after one that held no position. */
  base?: Base | undefined;
  /** The last 1005 or 1006 was nowhere near the Earth's surface. */
  hasNoPosition?: boolean;
  /** From 1032: the real station behind a virtual one. A single base may send one that names itself. */
  physical?: Heard<Station> | undefined;
  hasObservations?: boolean;
  readonly firstHeardMs: number;
  heardMs: number;
  /** False from when another station takes over until this one is heard again. */
  isActive: boolean;
}

/** What the sourcetable of the connection's own URL says. */
export interface Listing {
  readonly table: Sourcetable;
  readonly row: StreamRow | undefined;
}

/** A station that is silent for this long while another speaks has been replaced by it. */
const REPLACED_AFTER_MS = 60_000;
const MAX_STATIONS = 64;
/** Stations that are heard within this of each other are in the stream together. */
export const TOGETHER_MS = 3000;
/** At one a second, for longer than a network takes to make a base. */
const REMEMBERED_POSITIONS = 16;
const MAX_FRAME_NAMES = 16;
const NAME_LAPSES_MS = 120_000;
/** A 1032 that changes by more names another station, and not the same one in another frame. */
const SAME_STATION_M = 50;

/** All that one upstream connection has said of its stations and their frame. It ends with that connection. */
export class StationBook {
  /** The station whose base came last is last. */
  readonly stations = new Map<number, StationEntry>();
  /** A stream has one 1300 and one 1302, but may have transformations from several frames. */
  readonly frameNames = new Map<string, Heard<FrameName>>();
  /** Each type of SSR that has come, and when it first did. */
  readonly ssr = new Map<number, number>();
  /** The latest of each message that describes the base's antenna and receiver. */
  readonly equipment = new Map<number, RtcmMessage>();
  hasEphemerides = false;
  /** Rises with everything that could change a verdict. */
  revision = 0;
  #roverPositions: Geodetic[] = [];
  #lastBasePosition: Ecef | undefined;
  #listing: Listing | 'pending' | undefined;
  #mark: string | undefined;
  #batch = 0;
  #nowMs = 0;

  /** Undefined where there is no sourcetable to be had. */
  get listing(): Listing | 'pending' | undefined {
    return this.#listing;
  }

  /** Another ntrip-reframe's, from its reply or from the stream. */
  get mark(): string | undefined {
    return this.#mark;
  }

  /** The station whose base came last. */
  get latestStation(): StationEntry | undefined {
    return [...this.stations.values()].findLast(({ base }) => base);
  }

  /** Whether a position has gone upstream, by which the caster may choose or make its base. */
  get hasRoverPosition(): boolean {
    return this.#roverPositions.length > 0;
  }

  noteRoverPosition(position: Geodetic): void {
    this.#roverPositions = [position, ...this.#roverPositions.slice(0, REMEMBERED_POSITIONS - 1)];
  }

  /** The station that a message is about. A 1032 under an id that has no base is about the base that there is. */
  stationOf(message: RtcmMessage): number {
    const id = stationIdOf(message);
    if (messageType(message) !== PHYSICAL_STATION || this.stations.get(id)?.base) return id;
    return this.latestStation?.id ?? id;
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
    this.#nowMs = nowMs;
    for (const message of messages) {
      const messageClass = classOf(message);
      if (messageClass === 'observation') this.#hear(stationIdOf(message)).hasObservations = true;
      else if (messageClass === 'station') this.#noteStation(message);
      else if (messageClass === 'describes a frame') this.#noteFrameName(message);
      else if (messageClass === 'SSR') this.#noteSsr(messageType(message));
      else if (messageClass === 'ephemeris') this.hasEphemerides = true;
      else if (EQUIPMENT_TYPES.has(messageType(message)))
        this.equipment.set(messageType(message), kept(message, this.equipment.get(messageType(message))));
      else this.noteMark(markInMessage(message));
    }
  }

  /** Whether the message would take back something that the book holds. */
  isContradictedBy(message: RtcmMessage): boolean {
    const [station, name] = [readStation(message), readFrameName(message)];
    if (name) return name.name !== (this.frameNames.get(keyOf(name))?.value ?? name).name;
    const entry = station && this.stations.get(this.stationOf(message));
    const held = station?.type === PHYSICAL_STATION ? entry?.physical : entry?.base;
    return station !== undefined && held !== undefined && distance(held.value.position, station.position) > 0;
  }

  #hear(id: number): StationEntry {
    const nowMs = this.#nowMs;
    const entry = this.stations.get(id) ?? this.#add(id, nowMs);
    if (nowMs - entry.heardMs > TOGETHER_MS) {
      for (const other of this.stations.values()) if (other.heardMs < nowMs) other.isActive = false;
    }
    if (!entry.isActive) this.revision++;
    entry.isActive = true;
    entry.heardMs = nowMs;
    return entry;
  }

  #add(id: number, nowMs: number): StationEntry {
    const entry = { id, firstHeardMs: nowMs, heardMs: Number.NEGATIVE_INFINITY, isActive: false };
    const [oldest] = this.stations.keys();
    if (oldest !== undefined && this.stations.size >= MAX_STATIONS) this.stations.delete(oldest);
    this.stations.set(id, entry);
    return entry;
  }

  #noteStation(message: RtcmMessage): void {
    const station = readStation(message);
    if (!station) return;
    const entry = this.#hear(this.stationOf(message));
    const hasPosition = isNearSurface(station.position);
    if (station.type !== PHYSICAL_STATION) {
      entry.base = hasPosition ? this.#nextBase(entry.base, station, message) : undefined;
      entry.hasNoPosition = !hasPosition;
      this.stations.delete(entry.id);
      this.stations.set(entry.id, entry);
    } else if (hasPosition) {
      const movedM = distance(station.position, entry.physical?.value.position ?? station.position);
      entry.physical = this.#heard(entry.physical, station, message, movedM > 0 && movedM < SAME_STATION_M);
    }
    for (const { id, heardMs } of this.stations.values()) {
      if (this.#nowMs - heardMs > REPLACED_AFTER_MS) this.stations.delete(id);
    }
    this.revision++;
  }

  /** A base that comes back from 0, 0, 0 or under a new id is held against the last that there was. */
  #nextBase(before: Base | undefined, station: Station, message: RtcmMessage): Base {
    const { position, type, antennaHeightM } = station;
    const movedM = distance(before?.value.position ?? this.#lastBasePosition ?? position, position);
    const unmoved = movedM === 0 ? before : undefined;
    this.#lastBasePosition = position;
    // The spread comes last: V8 gives an object that starts with one a new shape each time, which slows all its
    // readers.
    return {
      placedMs: unmoved?.placedMs ?? this.#nowMs,
      movedM: unmoved?.movedM ?? movedM,
      antennaHeightM: type === 1006 ? antennaHeightM : unmoved?.antennaHeightM,
      fromRoverM: unmoved ? unmoved.fromRoverM : this.#fromRoverM(position),
      ...this.#heard(before, station, message, movedM > 0),
    };
  }

  #fromRoverM(position: Ecef): number | undefined {
    const base = toGeodetic(position, GRS80);
    return this.hasRoverPosition
      ? Math.min(...this.#roverPositions.map((rover) => groundDistanceM(rover, base)))
      : undefined;
  }

  #noteFrameName(message: RtcmMessage): void {
    const name = readFrameName(message);
    if (!name) return;
    for (const [key, { value, receivedMs }] of this.frameNames) {
      const hasLapsed = this.#nowMs - receivedMs > NAME_LAPSES_MS || this.frameNames.size >= MAX_FRAME_NAMES;
      if (hasLapsed && isTransformation(value.type)) this.frameNames.delete(key);
    }
    const before = this.frameNames.get(keyOf(name));
    this.frameNames.set(keyOf(name), this.#heard(before, name, message, name.name !== (before?.value ?? name).name));
    this.revision++;
  }

  #noteSsr(type: number): void {
    if (this.ssr.has(type)) return;
    this.ssr.set(type, this.#nowMs);
    this.revision++;
  }

  #heard<Value>(
    before: Heard<Value> | undefined,
    value: Value,
    message: RtcmMessage,
    hasChanged: boolean,
  ): Heard<Value> {
    const changedBatch = hasChanged ? this.#batch : (before?.changedBatch ?? 0);
    const formerBatch = (hasChanged ? before?.batch : before?.formerBatch) ?? 0;
    return {
      value,
      message: kept(message, before?.message),
      receivedMs: this.#nowMs,
      batch: this.#batch,
      changedBatch,
      formerBatch,
    };
  }
}

/** A copy with memory of its own, so that one message does not keep a whole pool of reads alive. */
function kept(message: RtcmMessage, before: RtcmMessage | undefined): RtcmMessage {
  return before?.equals(message) ? before : Buffer.alloc(message.length, message);
}

function keyOf({ type, name }: FrameName): string {
  return isTransformation(type) ? `${type} ${name}` : `${type}`;
}

// What has been heard of one upstream's stations. It holds facts only, whatever the frame: the survey draws the
// conclusions, so that neither a restart nor a reload can change them.
import { BoundedCache } from '../../common/bounded-cache.ts';
import { LONG_AGO } from '../../common/clock.ts';
import { distance, type Ecef } from '../../geodesy/coordinates.ts';
import type { FrameName } from '../../rtcm/frame-names.ts';

/** One position that was broadcast for a physical station. Its times are dates. */
export interface Sighting {
  readonly position: Ecef;
  /** What people call the station: its mountpoint, or else its latitude and longitude. */
  readonly station: string;
  /** The stream whose own base it was, and its id there. Undefined for the station in a 1032. */
  readonly source?: string | undefined;
  readonly stationId?: number | undefined;
  /** The single bases that the sourcetable places there. */
  readonly rows: readonly string[];
  readonly firstSeenMs: number;
  lastSeenMs: number;
  /** From a 1006. */
  antennaHeightM?: number | undefined;
  /** What streams have called the frame of this position, and what they called it before that. */
  names: readonly FrameName[];
  formerNames: readonly FrameName[];
  /** When it was first given a name. */
  namedMs?: number | undefined;
}

/** What one mountpoint of the upstream is known to send besides its base. */
export interface StreamRecord {
  readonly source: string;
  /** The URL that the names came from, and the waits were made at. */
  url: string;
  names: readonly FrameName[];
  namedMs: number;
  sendsPhysical: boolean;
  /** So that it can be accepted by its name. */
  hasVirtualBases: boolean;
  /** By message type: for how long the stream has been heard without one that its row lists. */
  awaitedMs: Record<number, number>;
}

/** A person's word on which frame a position, or else a stream of virtual bases, is in. */
export interface Acceptance {
  /** A sighting's key, or a source. */
  readonly subject: string;
  readonly frameName: string;
  readonly acceptedMs: number;
}

export interface Entries {
  readonly sightings: readonly Sighting[];
  readonly streams: readonly StreamRecord[];
}

export interface RegisterStore {
  readonly folder: string;
  /** As it was at the start. */
  readonly stored: Entries;
  /** Resolves to whether they are on disk. */
  save(entries: Entries, forgotten: readonly Sighting[]): Promise<boolean>;
  /** Calls back with all that there are, now and after each change. */
  watchAcceptances(listener: (acceptances: readonly Acceptance[]) => void): void;
}

/** The positions at one place, oldest first. Only these can be one antenna's. */
export interface Site {
  readonly sightings: Sighting[];
  /** Rises with everything but the times. */
  revision: number;
}

/** A base that moves farther is another station, as on a nearest-base mountpoint. */
export const HAND_OVER_M = 1000;
const MAX_SITES = 5000;
/** A base that surveys in has a new position with every message. Those that it had most briefly are forgotten. */
const MAX_SIGHTINGS_AT_SITE = 16;
const MAX_STREAMS = 10_000;

export function keyOf({ x, y, z }: Ecef): string {
  return `${x.toFixed(4)},${y.toFixed(4)},${z.toFixed(4)}`;
}

export class Register {
  readonly sites = new Set<Site>();
  /** Rises whenever a site does. */
  revision = 0;
  /** When the upstream last dropped a connection that had data, as it does when it is restarted for a change. */
  droppedMs: number;
  /** How many of its streams are being heard, and when that last fell to none. */
  heardStreams = 0;
  idleMs = LONG_AGO;
  readonly #siteOf = new Map<Sighting, Site>();
  readonly #byKey = new Map<string, Sighting>();
  readonly #streams = new BoundedCache<string, StreamRecord>(MAX_STREAMS);
  #acceptances = new Map<string, Acceptance>();
  readonly #unsaved = { sightings: new Set<Sighting>(), streams: new Set<StreamRecord>() };
  readonly #forgotten: Sighting[] = [];
  readonly #unwrittenSites = new Set<Site>();

  /** What happened before `startedMs` went unseen, so that counts as a drop too. */
  constructor(
    private readonly store?: RegisterStore,
    startedMs = LONG_AGO,
  ) {
    this.droppedMs = startedMs;
    for (const sighting of store?.stored.sightings ?? []) this.#insert(sighting);
    for (const stream of store?.stored.streams ?? []) this.#streams.set(stream.source, stream);
    store?.watchAcceptances((acceptances) => {
      this.#acceptances = new Map(acceptances.map((acceptance) => [acceptance.subject, acceptance]));
      for (const site of this.sites) site.revision++;
      this.revision++;
    });
  }

  /** Undefined if it lasts only as long as the process. */
  get folder(): string | undefined {
    return this.store?.folder;
  }

  get sightings(): Iterable<Sighting> {
    return this.#siteOf.keys();
  }

  at(position: Ecef): Sighting | undefined {
    return this.#byKey.get(keyOf(position));
  }

  siteNear(position: Ecef): Site | undefined {
    for (const [sighting, site] of this.#siteOf) if (distance(sighting.position, position) < HAND_OVER_M) return site;
    return undefined;
  }

  /** False while the first position at its site is still on its way to the disk. */
  isWritten(sighting: Sighting): boolean {
    return !this.#unwrittenSites.has(this.#siteOf.get(sighting) as Site);
  }

  acceptanceOf(subject: string): Acceptance | undefined {
    return this.#acceptances.get(subject);
  }

  streamOf(source: string): StreamRecord {
    return this.#streams.obtain(source, () => ({
      source,
      url: '',
      names: [],
      namedMs: 0,
      sendsPhysical: false,
      hasVirtualBases: false,
      awaitedMs: {},
    }));
  }

  add(sighting: Sighting): void {
    const site = this.#insert(sighting);
    const heardFor = ({ firstSeenMs, lastSeenMs }: Sighting): number => lastSeenMs - firstSeenMs;
    if (site.sightings.length > MAX_SIGHTINGS_AT_SITE)
      this.#forget(site.sightings.slice(1, -1).reduce((a, b) => (heardFor(b) < heardFor(a) ? b : a)));
    if (this.sites.size > MAX_SITES) {
      const stalest = [...this.sightings].reduce((a, b) => (b.lastSeenMs < a.lastSeenMs ? b : a));
      this.#forget(stalest);
    }
    if (this.store && site.sightings.length === 1) this.#unwrittenSites.add(site);
    void this.amend(sighting).then(() => this.#unwrittenSites.delete(site));
  }

  /** After a change to its names or its antenna's height. */
  amend(sighting: Sighting): Promise<void> {
    const site = this.#siteOf.get(sighting);
    if (site) site.revision++;
    this.revision++;
    this.hear(sighting, sighting.lastSeenMs);
    return this.save();
  }

  hear(sighting: Sighting, dateMs: number): void {
    sighting.lastSeenMs = Math.max(sighting.lastSeenMs, dateMs);
    if (this.store && this.#siteOf.has(sighting)) this.#unsaved.sightings.add(sighting);
  }

  /** It is written by the next `save`. */
  noteStream(stream: StreamRecord): void {
    if (this.store) this.#unsaved.streams.add(stream);
  }

  async save(): Promise<void> {
    const { sightings, streams } = this.#unsaved;
    if (sightings.size + streams.size === 0) return;
    const forgotten = this.#forgotten.splice(0);
    const entries = { sightings: [...sightings], streams: [...streams] };
    sightings.clear();
    streams.clear();
    if (await this.store?.save(entries, forgotten)) return;
    for (const sighting of entries.sightings) this.hear(sighting, sighting.lastSeenMs);
    for (const stream of entries.streams) this.noteStream(stream);
  }

  #insert(sighting: Sighting): Site {
    const site = this.siteNear(sighting.position) ?? { sightings: [], revision: 0 };
    site.sightings.push(sighting);
    this.sites.add(site);
    this.#siteOf.set(sighting, site);
    this.#byKey.set(keyOf(sighting.position), sighting);
    return site;
  }

  #forget(sighting: Sighting): void {
    const site = this.#siteOf.get(sighting) as Site;
    site.sightings.splice(site.sightings.indexOf(sighting), 1);
    site.revision++;
    if (site.sightings.length === 0) this.sites.delete(site);
    this.#siteOf.delete(sighting);
    this.#byKey.delete(keyOf(sighting.position));
    this.#unsaved.sightings.delete(sighting);
    if (this.store) this.#forgotten.push(sighting);
  }
}

import { LONGEST_REPEAT_MS, TOGETHER_MS, UNSTATED_REPEAT_MS } from '../../common/durations.ts';
import { listedMessages, type StreamRow } from '../../ntrip/sourcetable.ts';
import { type FrameName, isTransformation, RTCM_CRS, SERVICE_CRS } from '../../rtcm/frame-names.ts';
import { PHYSICAL_STATION } from '../../rtcm/station.ts';
import type { Register, StreamRecord } from '../register/register.ts';
import type { Heard } from './station-entry.ts';

export interface HeardName extends Heard<FrameName> {
  /** For how long the connection had been heard by then. */
  listenedMs: number;
}

/** The batch of a name that an earlier connection heard. */
export const REMEMBERED = -1;
const MAX_NAMES = 16;
const LAPSES_MS = 2 * LONGEST_REPEAT_MS;
/** Transformations are not among them: many rows list 1021 for streams that never send it. */
const AWAITED_TYPES = [SERVICE_CRS, RTCM_CRS, PHYSICAL_STATION];

/**
 * The messages that show a stream's frame and may come well after its base: those that have come, on this connection
 * or an earlier one, and those that are still expected.
 */
export class LateEvidence {
  /** A stream has one 1300 and one 1302, but may have transformations from several frames. */
  readonly names = new Map<string, HeardName>();
  readonly #record: StreamRecord;
  readonly #awaitedBeforeMs: Readonly<Record<number, number>>;
  /** By type: how long this connection must be heard before the row is no longer believed. */
  readonly #promised = new Map<number, number>();
  #listenedMs = 0;
  #physicalMs = 0;

  constructor(
    source: string,
    private readonly url: string,
    private readonly register: Register,
  ) {
    this.#record = register.streamOf(source);
    this.#awaitedBeforeMs = this.#record.url === url ? { ...this.#record.awaitedMs } : {};
    const { names, namedMs: dateMs } = this.#record;
    for (const value of names)
      this.names.set(keyOfName(value), { value, changedBatch: 0, batch: REMEMBERED, dateMs, listenedMs: 0 });
  }

  /** Whether the connection has been heard for so long that any name would have come by now. */
  get isOverdue(): boolean {
    return this.#listenedMs > LAPSES_MS;
  }

  /** The naming types that the row lists, and that the source has neither sent nor been waited out for. */
  get awaitedNames(): number[] {
    return [...this.#promised.keys()].filter((type) => type !== PHYSICAL_STATION);
  }

  get awaitsPhysical(): boolean {
    return this.#record.sendsPhysical
      ? this.#listenedMs - this.#physicalMs < LONGEST_REPEAT_MS
      : this.#promised.has(PHYSICAL_STATION);
  }

  noteRow(row: StreamRow | undefined): void {
    this.#promised.clear();
    for (const [type, seconds] of row ? listedMessages(row) : []) {
      const limitMs = Math.min(seconds ? seconds * 1000 : UNSTATED_REPEAT_MS, LAPSES_MS) + TOGETHER_MS;
      const leftMs = limitMs - (this.#awaitedBeforeMs[type] ?? 0);
      const isHeard = (this.names.get(`${type}`)?.batch ?? REMEMBERED) !== REMEMBERED;
      if (AWAITED_TYPES.includes(type) && !isHeard && leftMs > this.#listenedMs) this.#promised.set(type, leftMs);
    }
  }

  /** Only time in which the stream was heard counts, so that clients that redial neither restart nor skip the wait. */
  listen(listenedMs: number): void {
    this.#listenedMs = listenedMs;
    if (this.#promised.size === 0) return;
    for (const [type, leftMs] of this.#promised) {
      this.#noteAwaited(type, (this.#awaitedBeforeMs[type] ?? 0) + listenedMs);
      if (listenedMs >= leftMs) this.#promised.delete(type);
    }
  }

  notePhysical(): void {
    this.#physicalMs = this.#listenedMs;
    this.#promised.delete(PHYSICAL_STATION);
    this.noteThat('sendsPhysical', true);
  }

  /** A stream that has stopped sending 1032 for good must not keep every later rover waiting. */
  close(): void {
    if (this.#listenedMs - this.#physicalMs > LAPSES_MS) this.noteThat('sendsPhysical', false);
  }

  lastBatchOf(name: FrameName): number {
    return this.names.get(keyOfName(name))?.batch ?? REMEMBERED;
  }

  /** Whether the name takes back one that this connection has given. */
  contradicts(name: FrameName): boolean {
    const before = this.names.get(keyOfName(name));
    return before !== undefined && before.batch !== REMEMBERED && before.value.name !== name.name;
  }

  /** Returns whether the names are other than they were. */
  noteName(value: FrameName, batch: number, dateMs: number): boolean {
    const [key, listenedMs, count] = [keyOfName(value), this.#listenedMs, this.names.size];
    for (const [other, heard] of this.names) {
      const mayLapse = other !== key && (isTransformation(heard.value.type) || heard.batch === REMEMBERED);
      if (mayLapse && (listenedMs - heard.listenedMs > LAPSES_MS || count >= MAX_NAMES)) this.names.delete(other);
    }
    const before = this.names.get(key);
    const changedBatch = this.contradicts(value) ? batch : (before?.changedBatch ?? 0);
    const isNews = this.names.size < count || !before || !isSameName(before.value, value);
    this.names.set(key, { value, changedBatch, batch, dateMs, listenedMs });
    this.#record.names = [...this.names.values()].map((heard) => heard.value);
    this.#record.namedMs = dateMs;
    this.#promised.delete(value.type);
    this.#noteAwaited(value.type, 2 * LAPSES_MS);
    if (isNews) void this.register.save();
    return isNews;
  }

  noteThat(fact: 'sendsPhysical' | 'hasVirtualBases', isSo: boolean): void {
    if (this.#record[fact] === isSo) return;
    this.#record[fact] = isSo;
    this.register.noteStream(this.#record);
    void this.register.save();
  }

  #noteAwaited(type: number, awaitedMs: number): void {
    const record = this.#record;
    if (record.url !== this.url) Object.assign(record, { url: this.url, awaitedMs: {} });
    record.awaitedMs[type] = Math.max(record.awaitedMs[type] ?? 0, awaitedMs);
    this.register.noteStream(record);
  }
}

export function keyOfName({ type, name }: FrameName): string {
  return isTransformation(type) ? `${type} ${name}` : `${type}`;
}

export function isSameName(a: FrameName, b: FrameName): boolean {
  return a.type === b.type && a.name === b.name && a.epochYear === b.epochYear;
}

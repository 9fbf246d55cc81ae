import { printable } from '../common/text.ts';
import { EQUIPMENT_LAYOUTS } from './equipment.ts';
import { FormatSniffer } from './foreign-format.ts';
import { Framer } from './framer.ts';
import { decode, type Field, FieldError } from './layout.ts';
import { messageType, type RtcmMessage } from './message.ts';
import { RecordingClock } from './observation.ts';
import { readStation, type Station } from './station.ts';
import { TRANSFORMATION_LAYOUTS } from './transformation.ts';

export interface CensusReport {
  /** "RTCM 3", the name of another format, or "unknown". */
  readonly format: string;
  readonly bytes: number;
  readonly frames: number;
  readonly crcFailures: number;
  readonly noiseBytes: number;
  /** By the time tags of the observations; null if there are too few to tell. */
  readonly durationS: number | null;
  readonly messages: readonly { type: number; count: number; intervalS: number | null }[];
  /** The latest of each type. */
  readonly stations: readonly Station[];
  readonly equipment: Readonly<Record<string, unknown>>;
  /** The latest of each type, decoded; one that cannot be read has an `error`. */
  readonly transformations: readonly Readonly<Record<string, unknown>>[];
}

interface Sightings {
  count: number;
  readonly firstMs: number;
  lastMs: number;
  latest: RtcmMessage;
}

/** Takes stock of a stream or a recording, in constant memory. */
export class Census {
  readonly #framer = new Framer();
  readonly #sniffer = new FormatSniffer();
  readonly #clock = new RecordingClock();
  readonly #byType = new Map<number, Sightings>();
  #bytes = 0;
  #elapsedMs = 0;

  push(chunk: Buffer): void {
    this.#bytes += chunk.length;
    this.#sniffer.add(chunk);
    this.#count(this.#framer.push(Buffer.from(chunk)));
  }

  end(): CensusReport {
    this.#count(this.#framer.end());
    const seen = [...this.#byType].sort(([a], [b]) => a - b);
    const decoded = (layouts: ReadonlyMap<number, Field<object>>): Record<string, unknown>[] =>
      seen.flatMap(([type, { latest }]) => {
        const layout = layouts.get(type);
        return layout ? [{ type, ...decodeForDisplay(layout, latest) }] : [];
      });
    const { type: _type, error: _error, ...equipment } = Object.assign({}, ...decoded(EQUIPMENT_LAYOUTS));
    return {
      format: seen.length > 0 ? 'RTCM 3' : (this.#sniffer.identify()?.name ?? 'unknown'),
      bytes: this.#bytes,
      frames: seen.reduce((sum, [, { count }]) => sum + count, 0),
      ...this.#framer.counts,
      durationS: this.#elapsedMs > 0 ? this.#elapsedMs / 1000 : null,
      messages: seen.map(([type, { count, firstMs, lastMs }]) => ({
        type,
        count,
        intervalS: lastMs > firstMs ? Math.round((lastMs - firstMs) / (count - 1)) / 1000 : null,
      })),
      stations: seen.flatMap(([, { latest }]) => readStation(latest) ?? []),
      equipment,
      transformations: decoded(TRANSFORMATION_LAYOUTS),
    };
  }

  #count(messages: readonly RtcmMessage[]): void {
    for (const message of messages) {
      this.#elapsedMs += this.#clock.advance(message);
      const type = messageType(message);
      const sightings = this.#byType.get(type) ?? { count: 0, firstMs: this.#elapsedMs, lastMs: 0, latest: message };
      sightings.count++;
      sightings.lastMs = this.#elapsedMs;
      sightings.latest = message;
      this.#byType.set(type, sightings);
    }
  }
}

function decodeForDisplay(layout: Field<object>, message: RtcmMessage): object {
  const tidy = (_key: string, value: unknown): unknown => {
    if (typeof value === 'number') return Number(value.toPrecision(14));
    return typeof value === 'string' ? printable(value.trim()) : value;
  };
  try {
    return JSON.parse(JSON.stringify(decode(layout, message), tidy));
  } catch (error) {
    if (error instanceof FieldError) return { error: error.message };
    throw error;
  }
}

import { BoundedCache } from '../../common/bounded-cache.ts';

export type EventKind = 'refused' | 'withheld' | 'served' | 'upstream' | 'jump' | 'hand-over' | 'left' | 'reload';

export interface Concerns {
  readonly mountpoint?: string | undefined;
  /** The upstream's mountpoint. */
  readonly source?: string | undefined;
  readonly user?: string | undefined;
  readonly address?: string | undefined;
}

export interface ProxyEvent extends Concerns {
  readonly kind: EventKind;
  readonly text: string;
  readonly firstMs: number;
  readonly lastMs: number;
  readonly count: number;
}

/** Each kind has its own share, so that a storm of refusals cannot push out the reload that caused it. */
const KEPT_OF_EACH_KIND = 100;
/** The same thing again after a longer pause is news. */
const REPEAT_WITHIN_MS = 120_000;

/** What has lately gone wrong or changed, for the status page. The log has it all, and for good. */
export class Events {
  readonly #byKind = new Map<EventKind, BoundedCache<string, ProxyEvent>>();

  /** The newest first. */
  get latest(): ProxyEvent[] {
    return [...this.#byKind.values()].flatMap((events) => [...events].reverse()).sort((a, b) => b.lastMs - a.lastMs);
  }

  add(kind: EventKind, text: string, { mountpoint, source, user, address }: Concerns = {}): void {
    const events = this.#byKind.get(kind) ?? new BoundedCache<string, ProxyEvent>(KEPT_OF_EACH_KIND);
    this.#byKind.set(kind, events);
    const [key, nowMs] = [JSON.stringify([text, mountpoint, source, user, address]), Date.now()];
    const earlier = events.get(key);
    const repeated = earlier && nowMs - earlier.lastMs < REPEAT_WITHIN_MS ? earlier : undefined;
    if (earlier && !repeated) events.set(`${key} ${earlier.lastMs}`, earlier);
    const times = { firstMs: repeated?.firstMs ?? nowMs, lastMs: nowMs, count: 1 + (repeated?.count ?? 0) };
    events.set(key, { kind, text, mountpoint, source, user, address, ...times });
  }
}

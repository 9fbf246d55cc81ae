import { distance } from '../../geodesy/coordinates.ts';
import type { Batch } from '../../rtcm/epoch-batcher.ts';
import { messageType, type RtcmMessage, stationIdOf } from '../../rtcm/message.ts';
import { classOf, type MessageClass, needsBase } from '../../rtcm/message-classes.ts';
import { isBaseType } from '../../rtcm/station.ts';
import type { Source } from '../judge/evidence.ts';
import { judge, judgeStream } from '../judge/judge.ts';
import { type Placement, type Serve, type Verdict, waiting } from '../judge/verdict.ts';
import type { DeliveryPlan, FramePlan } from '../plan.ts';
import type { SourceHistory } from '../stations/base-history.ts';
import { type Base, type StationBook, type StationEntry, TOGETHER_MS } from '../stations/station-book.ts';
import type { Reporter } from './notices.ts';
import { type Dropped, heldBack, type RewriteCounts, remarkOn, servedStation, whyDropped } from './sorting.ts';

export interface ServedBase {
  readonly id: number;
  readonly placement: Placement;
  readonly isVirtual: boolean;
  /** When the upstream first sent it at this position. */
  readonly placedMs: number;
  /** All that a rover needs to be sent of it: any announcement, the base, and any 1032. */
  readonly messages: readonly RtcmMessage[];
}

/** The bases that may be served, the newest last. */
export interface ServedBases {
  /** Another one whenever a base moves, comes or goes, and on every connection. */
  readonly edition: symbol;
  readonly list: readonly ServedBase[];
}

/** Its messages are those for a rover that holds the bases already. */
export interface JudgedBatch extends Batch {
  readonly bases: ServedBases;
  readonly hasStations: boolean;
  /** Or anything else that needs a base. */
  readonly hasObservations: boolean;
}

export interface StreamSettings {
  readonly plan: DeliveryPlan;
  readonly source: Source & { readonly history?: SourceHistory | undefined };
  readonly reporter: Reporter;
  readonly counts: RewriteCounts;
}

export const NO_BASES: ServedBases = { edition: Symbol(), list: [] };

/** One connection's stream as one mountpoint serves it: the present verdicts, and each batch sorted by them. */
export class JudgedStream {
  bases = NO_BASES;
  /** When the verdicts must be made afresh, even if nothing comes. */
  untilMs = Number.POSITIVE_INFINITY;
  #verdicts = new Map<number, Verdict>();
  #obstacle: Verdict | undefined;
  #revision = -1;

  constructor(
    readonly book: StationBook,
    private settings: StreamSettings,
  ) {}

  get verdicts(): Iterable<Verdict> {
    return this.#verdicts.values();
  }

  /** The verdict to show for the whole stream. Undefined for a stream that is of use without a base. */
  get summary(): Verdict | undefined {
    const { stations, hasEphemerides, ssr } = this.book;
    if (this.#obstacle) return this.#obstacle;
    const newestMs = Math.max(...[...stations.values()].map(({ heardMs }) => heardMs));
    const recent = [...stations.values()].filter(
      ({ isActive, heardMs }) => isActive && heardMs >= newestMs - TOGETHER_MS,
    );
    // A base is of no use to a rover while all the observations are another station's.
    const observed = recent.filter(({ hasObservations }) => hasObservations);
    const present = (observed.length > 0 ? observed : recent).flatMap(({ id }) => this.#verdicts.get(id) ?? []);
    const verdict = present.findLast(({ kind }) => kind === 'serve') ?? present.at(-1);
    if (this.settings.plan.kind === 'none')
      return verdict?.kind === 'waiting' && !verdict.isFault ? undefined : verdict;
    return verdict ?? (hasEphemerides || ssr.size > 0 ? undefined : waiting('the base'));
  }

  replan(plan: DeliveryPlan): void {
    this.settings = { ...this.settings, plan };
    this.#revision = -1;
  }

  /** Judges afresh if the book has changed or a verdict has run out. Returns whether it did. */
  review(nowMs: number): boolean {
    const { book } = this;
    if (book.revision === this.#revision && nowMs < this.untilMs) return false;
    const { plan, source, reporter } = this.settings;
    this.#revision = book.revision;
    this.#obstacle = plan.kind === 'none' ? undefined : judgeStream(book, plan, nowMs);
    this.untilMs = this.#obstacle?.untilMs ?? Number.POSITIVE_INFINITY;
    this.#verdicts = new Map();
    const served: ServedBase[] = [];
    for (const entry of book.stations.values()) {
      const verdict = judge(book, entry, plan, source, nowMs);
      this.#verdicts.set(entry.id, verdict);
      this.untilMs = Math.min(this.untilMs, verdict.untilMs ?? this.untilMs);
      if (verdict.finding) source.history?.noteFinding(verdict.finding);
      if (verdict.kind === 'serve' && verdict.sighting) source.history?.noteSighting(verdict.sighting);
      if (verdict.kind === 'serve' && entry.isActive) served.push(this.#servedBase(entry, verdict));
      reporter.report(entry.id, verdict, book.hasRoverPosition);
    }
    this.bases = { edition: isSameEdition(this.bases.list, served) ? this.bases.edition : Symbol(), list: served };
    return true;
  }

  /** The book must have noted the batch, and the verdicts have been reviewed. */
  sort(batch: Batch): JudgedBatch {
    const { plan, counts, reporter } = this.settings;
    const messages: RtcmMessage[] = [];
    let hasStations = false;
    let hasObservations = false;
    for (const message of batch.messages) {
      const messageClass = classOf(message);
      const outcome = plan.kind === 'none' ? message : this.#outcomeOf(message, messageClass, plan);
      const dropped = typeof outcome === 'string' ? outcome : undefined;
      const remark =
        plan.frame && (dropped || messageClass === 'unknown') && remarkOn(messageType(message), messageClass, dropped);
      if (remark) reporter.warn(remark);
      counts[dropped ?? (outcome === message ? 'passed' : 'moved')]++;
      if (typeof outcome === 'string') continue;
      if (plan.kind === 'shift' && isBaseType(messageType(message))) messages.push(...plan.announcement);
      messages.push(outcome);
      hasStations ||= messageClass === 'station';
      hasObservations ||= needsBase(messageClass);
    }
    const { startsBetweenEpochs, endsBetweenEpochs } = batch;
    return { messages, startsBetweenEpochs, endsBetweenEpochs, bases: this.bases, hasStations, hasObservations };
  }

  #outcomeOf(message: RtcmMessage, messageClass: MessageClass, plan: FramePlan): RtcmMessage | Dropped {
    if (messageClass === 'station') return servedStation(message, this.#verdicts.get(this.book.stationOf(message)));
    if (!needsBase(messageClass)) return whyDropped(message, messageClass, plan) ?? message;
    const verdict = messageClass === 'observation' ? this.#verdicts.get(stationIdOf(message)) : this.#worstVerdict();
    return verdict?.kind === 'serve' ? message : heldBack(verdict);
  }

  /** A message that names no station could belong to any that is active. */
  #worstVerdict(): Verdict | undefined {
    const all = [...this.#verdicts].flatMap(([id, verdict]) => (this.book.stations.get(id)?.isActive ? verdict : []));
    return all.find(({ kind }) => kind !== 'serve') ?? all[0];
  }

  #servedBase({ id, base, physical }: StationEntry, verdict: Serve): ServedBase {
    const { plan } = this.settings;
    const stations = [base, physical].map((heard) => heard && servedStation(heard.message, verdict));
    const messages = stations.filter((message) => typeof message === 'object');
    return {
      id,
      placement: verdict.base,
      isVirtual: verdict.isVirtual,
      placedMs: (base as Base).placedMs,
      messages: plan.kind === 'shift' ? [...plan.announcement, ...messages] : messages,
    };
  }
}

function isSameEdition(before: readonly ServedBase[], now: readonly ServedBase[]): boolean {
  const wasServed = ({ id, placement }: ServedBase): boolean =>
    before.some((base) => base.id === id && distance(base.placement.after, placement.after) === 0);
  return before.length === now.length && now.every(wasServed);
}

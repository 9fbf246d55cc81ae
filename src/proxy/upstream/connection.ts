import { type CoarseTimer, TIMER_STEP_MS, type Waiter } from '../../common/coarse-timer.ts';
import { type Listing, StationBook } from '../../delivery/stations/station-book.ts';
import type { OpenStream } from '../../ntrip/client.ts';
import { CasterFailure } from '../../ntrip/errors.ts';
import type { PositionReport } from '../../ntrip/gga.ts';
import { type Headers, MARK_HEADER } from '../../ntrip/head.ts';
import { listedMessages } from '../../ntrip/sourcetable.ts';
import { type Batch, EpochBatcher } from '../../rtcm/epoch-batcher.ts';
import { FormatSniffer } from '../../rtcm/foreign-format.ts';
import { Framer } from '../../rtcm/framer.ts';
import type { RtcmMessage } from '../../rtcm/message.ts';
import { classOf, classOfType, type MessageClass } from '../../rtcm/message-classes.ts';
import type { UpstreamCounters } from '../monitoring/counters.ts';
import { SUSTAINED_MS } from './backoff.ts';
import type { Caster } from './caster.ts';
import type { DialPermit } from './dial-limiter.ts';
import type { StreamCall } from './endpoint.ts';

export interface StreamRequest extends StreamCall {
  /** Undefined for a stream that belongs to one rover. */
  readonly sharedAs: string | undefined;
  /** The source sends without being told a position. Otherwise, silence may be a VRS that is making its base. */
  readonly streamsUnasked: boolean;
  /** The upstream may rightly say nothing until it has the rover's position. */
  readonly waitsForPosition: boolean;
}

export interface ConnectionOwner {
  readonly counts: UpstreamCounters;
  readonly timer: CoarseTimer;
  /** How long the connection may now go without a useful message. */
  readonly silenceLimitMs: number;
  /** The caster has not answered yet, and may be one that will not until it has a position. */
  wantsPosition(): void;
  opened(): void;
  /** The first useful message has come. */
  proved(): void;
  sustained(): void;
  /** The book has changed without a batch. */
  bookChanged(): void;
  /** The book has already noted the batch's messages. */
  batchArrived(batch: Batch, nowMs: number): void;
  failed(failure: CasterFailure): void;
}

/** For the rest of an epoch. A serial link takes 90 ms over one. */
const EPOCH_HOLD_MS = 250 - TIMER_STEP_MS;
/** For a stream that does not flag the end of its epochs. Every epoch of it is delayed by this, so it is short. */
const BLIND_HOLD_MS = 18;
/** How long a message between two epochs waits to share the next epoch's write. */
const JOIN_HOLD_MS = 1200 - TIMER_STEP_MS;
const NEVER = Number.POSITIVE_INFINITY;
/** A caster that accepts and then closes does so sooner than this. */
const SETTLE_MS = 300;
const SLOW_ANSWER_MS = 1000;
/** After this pause, a false preamble stops holding back the messages behind it. */
const UNBLOCK_MS = 300;
const NO_CORRECTIONS: readonly MessageClass[] = ['harmless', 'station', 'ephemeris', 'describes a frame'];

/** One socket to an upstream, from the dial to its end: bytes in; whole epochs and a station book out. */
export class Connection implements Waiter {
  readonly book = new StationBook();
  /** When the last useful message came. */
  lastDataMs: number | undefined;
  readonly #stream: OpenStream;
  readonly #framer: Framer;
  readonly #batcher = new EpochBatcher(true);
  /** Until the first message. */
  #sniffer: FormatSniffer | undefined = new FormatSniffer();
  #observedMs = Date.now();
  #headers: Headers | undefined;
  #sustainedAtMs = NEVER;
  #settleTimer: NodeJS.Timeout | undefined;
  #blindHoldTimer: NodeJS.Timeout | undefined;
  #silenceLimitMs = NEVER;
  /** These deadlines are by `performance.now()`, on the owner's coarse timer. */
  #silentAtMs = NEVER;
  #releaseAtMs = NEVER;
  #unblockAtMs = NEVER;
  /** How many of the held messages the book has noted already, and when the first of the others came. */
  #notedCount = 0;
  #unnotedSinceMs: number | undefined;
  #isClosed = false;

  constructor(
    private readonly owner: ConnectionOwner,
    readonly caster: Caster,
    private readonly permit: DialPermit,
    private readonly request: StreamRequest,
  ) {
    this.#framer = new Framer(owner.counts);
    owner.counts.dials++;
    owner.timer.add(this);
    if (request.gga) this.book.noteRoverPosition(request.gga.position);
    this.#settleTimer = setTimeout(() => {
      permit.hold();
      owner.wantsPosition();
    }, SLOW_ANSWER_MS);
    this.#stream = caster.endpoint.open(request, {
      onOpen: (headers) => this.#opened(headers),
      onData: (bytes) => this.#received(bytes),
      onClose: (failure) => this.fail(failure),
    });
  }

  get isBetweenEpochs(): boolean {
    return this.#batcher.isBetweenEpochs;
  }

  get dueMs(): number {
    return Math.min(this.#silentAtMs, this.#releaseAtMs, this.#unblockAtMs);
  }

  onDue(nowMs: number): void {
    if (nowMs >= this.#unblockAtMs) {
      this.#unblockAtMs = NEVER;
      this.#take(this.#framer.unblock(), nowMs);
    }
    if (nowMs >= this.#releaseAtMs) this.#emit(this.#batcher.flush());
    if (nowMs >= this.#silentAtMs) this.fail(this.#silenceFailure(this.#silenceLimitMs));
  }

  /** Whether no observation has come since `sinceMs`, though the stream has a base or its row lists observations. */
  lacksObservations(sinceMs: number): boolean {
    const { listing, stations } = this.book;
    if (this.#observedMs >= sinceMs) return false;
    const listed = typeof listing === 'object' && listing.row ? [...listedMessages(listing.row).keys()] : [];
    return stations.size > 0 || listed.some((type) => classOfType(type) === 'observation');
  }

  send({ sentence, position }: PositionReport): void {
    this.book.noteRoverPosition(position);
    this.#stream.send(sentence);
  }

  /**
   * Takes the row from a new sourcetable. Some casters drop the row of a base that is off the air: the old one stays.
   */
  updateListing(): void {
    const { listing } = this.book;
    const latest = this.caster.knownListing(this.request.source, this.request.caller);
    if (listing === 'pending' || latest?.table === listing?.table || (listing?.row && !latest?.row)) return;
    this.#noteListing(latest);
  }

  /** Starts the count afresh, with the owner's present limit. */
  watchForSilence(): void {
    this.#silenceLimitMs = this.owner.silenceLimitMs;
    this.#silentAtMs = performance.now() + this.#silenceLimitMs;
    this.owner.timer.expect(this.#silentAtMs);
  }

  fail(failure: CasterFailure): void {
    if (this.#isClosed) return;
    this.#take(this.#framer.end(), performance.now());
    this.#emit(this.#batcher.flush());
    if (this.#isClosed) return;
    const format = this.#sniffer?.identify();
    const isTable = format?.name === 'an NTRIP sourcetable';
    const cause = isTable
      ? new CasterFailure('mountpoint', 'no such mountpoint: the caster sent its sourcetable')
      : failure;
    this.close(format?.isCorrections ? this.#formatFailure() : this.#withLikelyCause(cause));
  }

  /** The owner hears of it only if there is a failure. */
  close(failure?: CasterFailure): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    clearTimeout(this.#settleTimer);
    clearTimeout(this.#blindHoldTimer);
    this.owner.timer.delete(this);
    this.#stream.close();
    this.permit.leave(failure);
    if (!failure) return;
    this.owner.counts.failures++;
    this.owner.failed(failure);
  }

  #opened(headers: Headers | undefined): void {
    const listing = this.caster.currentListing(this.request.source, this.request.caller);
    this.book.noteListing(listing instanceof Promise ? 'pending' : listing);
    if (listing instanceof Promise) void listing.then((found) => this.#noteListing(found));
    this.#headers = headers;
    this.#noteMark();
    clearTimeout(this.#settleTimer);
    this.#settleTimer = setTimeout(this.request.streamsUnasked ? this.permit.hold : this.permit.accept, SETTLE_MS);
    this.watchForSilence();
    this.owner.opened();
  }

  #noteMark(): void {
    this.book.noteMark(this.#headers?.get(MARK_HEADER.toLowerCase()));
  }

  #noteListing(listing: Listing | undefined): void {
    if (this.#isClosed) return;
    this.book.noteListing(listing);
    this.owner.bookChanged();
  }

  #received(bytes: Buffer): void {
    const clockMs = performance.now();
    this.owner.counts.receivedBytes += bytes.length;
    this.#take(this.#framer.push(bytes), clockMs);
    this.#sniffer?.add(bytes);
    if (this.#isClosed) return;
    if (this.#sniffer?.identifyAsItGrows()?.isCorrections) {
      this.close(this.#formatFailure());
      return;
    }
    this.#unblockAtMs = this.#framer.pendingBytes > 0 ? clockMs + UNBLOCK_MS : NEVER;
    this.owner.timer.expect(this.#unblockAtMs);
  }

  #take(messages: readonly RtcmMessage[], clockMs: number): void {
    if (messages.length === 0) return;
    // A stream can open before the last of its headers has come.
    if (this.#sniffer) this.#noteMark();
    this.#sniffer = undefined;
    const nowMs = Date.now();
    let isOfUse = false;
    for (const message of messages) {
      const messageClass = classOf(message);
      // A caster whose base has gone may still send keep-alives, text and the antenna's name.
      isOfUse ||= messageClass !== 'harmless';
      if (!NO_CORRECTIONS.includes(messageClass)) this.#observedMs = nowMs;
    }
    if (isOfUse) this.#heardData(nowMs, clockMs);
    this.#unnotedSinceMs ??= nowMs;
    this.#emit(this.#batcher.push(messages));
    if (!this.#batcher.isHolding || this.#isClosed) return;
    this.#unnotedSinceMs ??= nowMs;
    this.#limitHold(clockMs);
    if (!this.#batcher.isInEpoch) this.#noteWaitingMessages();
  }

  /** Messages that wait for the next epoch count as evidence in the order, and at the time, at which they came. */
  #noteWaitingMessages(): void {
    const { revision } = this.book;
    const { held } = this.#batcher;
    this.#note(held);
    this.#notedCount = held.length;
    if (this.book.revision !== revision) this.owner.bookChanged();
  }

  #note(messages: readonly RtcmMessage[]): void {
    this.book.note(
      this.#notedCount > 0 ? messages.slice(this.#notedCount) : messages,
      this.#unnotedSinceMs ?? Date.now(),
    );
    this.#notedCount = Math.max(0, this.#notedCount - messages.length);
    this.#unnotedSinceMs = undefined;
  }

  #limitHold(clockMs: number): void {
    const { endsEpochs, isInEpoch } = this.#batcher;
    if (!endsEpochs) this.#blindHoldTimer ??= setTimeout(() => this.#emit(this.#batcher.flush()), BLIND_HOLD_MS);
    this.#releaseAtMs = Math.min(this.#releaseAtMs, clockMs + (isInEpoch ? EPOCH_HOLD_MS : JOIN_HOLD_MS));
    this.owner.timer.expect(this.#releaseAtMs);
  }

  #heardData(nowMs: number, clockMs: number): void {
    const isFirst = this.lastDataMs === undefined;
    this.lastDataMs = nowMs;
    if (isFirst) {
      this.#observedMs = nowMs;
      this.#sustainedAtMs = clockMs + SUSTAINED_MS;
      this.permit.prove();
      this.owner.proved();
      this.watchForSilence();
    }
    this.#silentAtMs = clockMs + this.#silenceLimitMs;
    if (clockMs < this.#sustainedAtMs) return;
    this.#sustainedAtMs = NEVER;
    this.permit.sustain();
    this.owner.sustained();
  }

  #emit(batches: readonly Batch[]): void {
    for (const batch of batches) {
      if (this.#isClosed) return;
      const nowMs = Date.now();
      clearTimeout(this.#blindHoldTimer);
      this.#blindHoldTimer = undefined;
      this.#releaseAtMs = NEVER;
      this.#note(batch.messages);
      this.owner.batchArrived(batch, nowMs);
    }
  }

  /** Nearest-base and VRS casters turn away a rover that is too far off, and most do not say why. */
  #withLikelyCause(failure: CasterFailure): CasterFailure {
    const { sharedAs, streamsUnasked, waitsForPosition, caller } = this.request;
    const { kind, message } = failure;
    // A rover must hear that its own password is wrong. The dial limiter finds out whether the operator's is.
    const isAnswer =
      ['refused', 'misunderstood', 'mountpoint'].includes(kind) || (kind === 'login' && caller === 'operator');
    const isRefusal = waitsForPosition && isAnswer;
    if (sharedAs !== undefined || streamsUnasked || !this.book.hasRoverPosition || !(kind === 'dropped' || isRefusal))
      return failure;
    const why =
      this.lastDataMs === undefined ? `${message}, after the rover's position: it may be outside the network` : message;
    return new CasterFailure('position', why, kind);
  }

  #silenceFailure(limitMs: number): CasterFailure {
    if (this.#sniffer && !this.#sniffer.isEmpty) return this.#formatFailure();
    return new CasterFailure('dropped', `no RTCM 3 ${this.#sniffer ? '' : 'of any use '}for ${limitMs / 1000} s`);
  }

  #formatFailure(): CasterFailure {
    return new CasterFailure('format', `the stream is ${this.#sniffer?.describe()}`);
  }
}

import { type Batch, EpochBatcher } from '../../delivery/epoch-batcher.ts';
import type { Connection } from '../../ntrip/client.ts';
import { CasterFailure } from '../../ntrip/errors.ts';
import { FormatSniffer } from '../../rtcm/foreign-format.ts';
import type { RtcmFrame } from '../../rtcm/frame.ts';
import { Framer } from '../../rtcm/framer.ts';
import type { UpstreamTally } from '../tallies.ts';
import { SUSTAINED_MS } from './backoff.ts';
import type { Pass } from './dial-gate.ts';
import type { Caller, Endpoint } from './endpoint.ts';

export interface LineOwner {
  readonly tally: UpstreamTally;
  /** How long the line may now go without a frame. */
  readonly silenceLimitMs: number;
  /** Silence may be a VRS that waits for a position, or is working on one. */
  readonly mayBeVirtual: boolean;
  lineOpened(): void;
  /** The first frame has come. */
  lineProved(): void;
  lineSustained(): void;
  batchArrived(batch: Batch): void;
  lineFailed(failure: CasterFailure): void;
}

/** An epoch is held for at most 20 ms. Timers fire late, never early. */
const HOLD_MS = 18;
/** A caster that accepts and then closes does so sooner than this. */
const SETTLE_MS = 300;
/** After this pause, a false preamble stops holding back the frames behind it. */
const UNBLOCK_MS = 300;

/** One connection to an upstream, from the dial to its end: bytes in, whole epochs out. */
export class Line {
  readonly #connection: Connection;
  readonly #framer: Framer;
  readonly #batcher = new EpochBatcher();
  /** Until the first frame. */
  #sniffer: FormatSniffer | undefined = new FormatSniffer();
  #sustainedAtMs = Number.POSITIVE_INFINITY;
  #settleTimer: NodeJS.Timeout | undefined;
  #silenceTimer: NodeJS.Timeout | undefined;
  #holdTimer: NodeJS.Timeout | undefined;
  #unblockTimer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(
    private readonly owner: LineOwner,
    readonly endpoint: Endpoint,
    private readonly pass: Pass,
    request: { readonly source: string; readonly caller: Caller },
  ) {
    this.#framer = new Framer(owner.tally);
    owner.tally.dials++;
    this.#connection = endpoint.open(request.source, request.caller, {
      onOpen: () => this.#opened(),
      onData: (bytes) => this.#received(bytes),
      onClose: (failure) => this.fail(failure),
    });
  }

  get isBetweenEpochs(): boolean {
    return this.#batcher.isBetweenEpochs;
  }

  send(gga: string): void {
    this.#connection.send(gga);
  }

  /** Starts the count afresh, with the owner's present limit. */
  watchForSilence(): void {
    clearTimeout(this.#silenceTimer);
    const limitMs = this.owner.silenceLimitMs;
    this.#silenceTimer = setTimeout(() => this.fail(this.#silenceFailure(limitMs)), limitMs);
  }

  fail(failure: CasterFailure): void {
    if (this.#isClosed) return;
    this.#take(this.#framer.end());
    this.#emit(this.#batcher.flush());
    if (this.#isClosed) return;
    const format = this.#sniffer?.identify();
    const isTable = format?.name === 'an NTRIP sourcetable';
    const cause = isTable
      ? new CasterFailure('mountpoint', 'no such mountpoint: the caster sent its sourcetable')
      : failure;
    this.close(format?.isCorrections ? this.#formatFailure() : cause);
  }

  /** The owner hears of it only if there is a failure. */
  close(failure?: CasterFailure): void {
    this.#isClosed = true;
    for (const timer of [this.#settleTimer, this.#silenceTimer, this.#holdTimer, this.#unblockTimer])
      clearTimeout(timer);
    this.#connection.close();
    this.pass.leave(failure);
    if (!failure) return;
    this.owner.tally.failures++;
    this.owner.lineFailed(failure);
  }

  #opened(): void {
    this.#settleTimer = setTimeout(this.owner.mayBeVirtual ? this.pass.prove : this.pass.hold, SETTLE_MS);
    this.watchForSilence();
    this.owner.lineOpened();
  }

  #received(bytes: Buffer): void {
    this.owner.tally.receivedBytes += bytes.length;
    this.#take(this.#framer.push(bytes));
    this.#sniffer?.add(bytes);
    if (this.#isClosed) return;
    if (this.#sniffer?.identifyAsItGrows()?.isCorrections) {
      this.close(this.#formatFailure());
      return;
    }
    clearTimeout(this.#unblockTimer);
    if (this.#framer.pendingBytes > 0)
      this.#unblockTimer = setTimeout(() => this.#take(this.#framer.unblock()), UNBLOCK_MS);
  }

  #take(frames: readonly RtcmFrame[]): void {
    if (frames.length === 0) return;
    if (this.#sniffer) this.#proved();
    this.#silenceTimer?.refresh();
    if (performance.now() >= this.#sustainedAtMs) {
      this.#sustainedAtMs = Number.POSITIVE_INFINITY;
      this.pass.sustain();
      this.owner.lineSustained();
    }
    this.#emit(this.#batcher.push(frames));
    if (this.#batcher.isHolding && !this.#isClosed) {
      this.#holdTimer ??= setTimeout(() => this.#emit(this.#batcher.flush()), HOLD_MS);
    }
  }

  #proved(): void {
    this.#sniffer = undefined;
    this.#sustainedAtMs = performance.now() + SUSTAINED_MS;
    this.pass.prove();
    this.owner.lineProved();
    this.watchForSilence();
  }

  #emit(batch: Batch | undefined): void {
    if (!batch) return;
    clearTimeout(this.#holdTimer);
    this.#holdTimer = undefined;
    this.owner.batchArrived(batch);
  }

  #silenceFailure(limitMs: number): CasterFailure {
    if (this.#sniffer && !this.#sniffer.isEmpty) return this.#formatFailure();
    return new CasterFailure('dropped', `no RTCM 3 for ${limitMs / 1000} s`);
  }

  #formatFailure(): CasterFailure {
    return new CasterFailure('format', `the stream is ${this.#sniffer?.describe()}`);
  }
}

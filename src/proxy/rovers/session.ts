import type { Batch } from '../../delivery/epoch-batcher.ts';
import { needsRoverPosition } from '../../delivery/plan.ts';
import { RoverStream, WAITING_FOR_POSITION } from '../../delivery/rover-stream.ts';
import { allRegions } from '../../frames/frame.ts';
import { contains } from '../../geodesy/area.ts';
import type { Ecef, Geodetic } from '../../geodesy/coordinates.ts';
import { type Gga, GgaScanner } from '../../ntrip/gga.ts';
import type { RtcmFrame } from '../../rtcm/frame.ts';
import type { User } from '../access/users.ts';
import type { Channel, Subscriber } from '../channel.ts';
import { Packet } from '../packet.ts';
import { AuditTrail, type Recipient } from './audit.ts';
import type { Link, LinkListener } from './link.ts';

export interface RoverIdentity {
  readonly address: string;
  readonly agent: string;
  /** The name that it logged in under, here or upstream. */
  readonly user: string | undefined;
  /** Set where the mountpoint's access is `users`. */
  readonly account: User | undefined;
  /** Another caster that we publish to, which is fed like a rover. */
  readonly isCaster?: boolean;
}

/** Corrections that have waited this long for a rover are of little use, and newer ones would only queue behind. */
const STALE_MS = 2000;
const MAX_BACKLOG_BYTES = 1024 * 1024;
/** Twenty times what a receiver's whole serial output comes to. */
const MAX_INPUT_BYTES_PER_SECOND = 256 * 1024;
/** Each position may cost a grid cell. Beyond this many, the newest waits for the next epoch. */
const MAX_MOVES_PER_SECOND = 100;

let lastId = 0;

/** One rover, from the reply that opens its stream to the end of its connection. */
export class RoverSession implements Subscriber, LinkListener, Recipient {
  readonly id = ++lastId;
  readonly connectedMs = Date.now();
  readonly address: string;
  readonly user: string | undefined;
  gga: Gga | undefined;
  ggaMs = 0;
  readonly #stream: RoverStream;
  readonly #scanner = new GgaScanner();
  readonly #audit: AuditTrail;
  #unhandledPosition: Geodetic | undefined;
  #positionTimer: NodeJS.Timeout | undefined;
  #backlogSinceMs = 0;
  #second = 0;
  #bytesThisSecond = 0;
  #movesThisSecond = 0;
  #isEnded = false;

  constructor(
    readonly link: Link,
    readonly identity: RoverIdentity,
    readonly channel: Channel,
    private readonly onEnd: (session: RoverSession) => void,
  ) {
    this.address = identity.address;
    this.user = identity.user;
    this.#stream = new RoverStream(channel.route.rule.plan, channel.rewriter);
    this.#audit = new AuditTrail(this, channel);
  }

  get isRover(): boolean {
    return !this.identity.isCaster;
  }

  /** Why the rover gets no base for reasons of its own, as opposed to its stream's. */
  get withheld(): string | undefined {
    return this.#stream.withheld ?? (this.channel.feed.isWaitingForPosition ? WAITING_FOR_POSITION : undefined);
  }

  /** The base that it was last sent. */
  get base(): Ecef | undefined {
    return this.#audit.base;
  }

  /** `early` is what the rover sent with its request. */
  start(early: Buffer): void {
    const { channel, link } = this;
    channel.tally.connections++;
    channel.context.log.info(
      { ...this.#logFields(), agent: this.identity.agent, protocol: link.protocol },
      'rover connected',
    );
    channel.join(this);
    this.received(early);
    link.listen(this);
    this.#catchUp(Date.now());
    if (this.withheld !== WAITING_FOR_POSITION || this.#isEnded) return;
    const limit = channel.context.config.timeouts.position;
    this.#positionTimer = setTimeout(() => this.#endIfUnlocated(`it sent no position within ${limit} s`), limit * 1000);
  }

  deliver(batch: Batch, shared: Packet, nowMs: number): void {
    if (this.#unhandledPosition) this.#move(this.#unhandledPosition, nowMs);
    if (!this.#isKeepingUp(nowMs)) {
      this.channel.tally.staleFrames += batch.frames.length;
      return;
    }
    const frames = this.#stream.compose(batch, nowMs);
    if (frames.length > 0) this.#send(frames === shared.frames ? shared : new Packet(frames), nowMs);
  }

  received(bytes: Buffer): void {
    if (this.#isEnded) return;
    const nowMs = Date.now();
    if (Math.floor(nowMs / 1000) !== this.#second) {
      this.#second = Math.floor(nowMs / 1000);
      this.#bytesThisSecond = 0;
      this.#movesThisSecond = 0;
    }
    this.#bytesThisSecond += bytes.length;
    if (this.#bytesThisSecond > MAX_INPUT_BYTES_PER_SECOND) {
      this.end(`it sent more than ${MAX_INPUT_BYTES_PER_SECOND} bytes in a second`);
      return;
    }
    const gga = this.#scanner.push(bytes);
    if (!gga) return;
    this.gga = gga;
    this.ggaMs = nowMs;
    this.channel.feed.offerPosition(gga.sentence);
    if (!needsRoverPosition(this.channel.route.rule.plan)) return;
    this.#unhandledPosition = gga.position;
    if (++this.#movesThisSecond > MAX_MOVES_PER_SECOND) return;
    this.#move(gga.position, nowMs);
    if (this.channel.feed.isBetweenEpochs) this.#catchUp(nowMs);
  }

  /** With no data going out, a rover that has left would never be noticed. */
  fellSilent(): void {
    if (this.withheld) this.end('it closed its side, and so can send no position to go on from');
  }

  end(reason: string): void {
    if (this.#isEnded) return;
    this.#isEnded = true;
    const nowMs = Date.now();
    clearTimeout(this.#positionTimer);
    this.#audit.close(nowMs);
    const seconds = Math.round((nowMs - this.connectedMs) / 1000);
    this.channel.context.log.info({ ...this.#logFields(), seconds }, `rover left: ${reason}`);
    this.link.close();
    this.channel.leave(this);
    this.onEnd(this);
  }

  #move(position: Geodetic, nowMs: number): void {
    const { route, context, tally } = this.channel;
    const { plan } = route.rule;
    const withheldBefore = this.#stream.withheld;
    this.#unhandledPosition = undefined;
    const changed = this.#stream.moveTo(position, nowMs);
    const { withheld } = this.#stream;
    if (withheld && (!withheldBefore || withheldBefore === WAITING_FOR_POSITION)) {
      context.log.warn(this.#logFields(), `withholding the stream: the rover is ${withheld}`);
    }
    if (!changed || !plan.frame) return;
    if (!tally.warnedOfArea && !allRegions(plan.frame).some(({ area }) => contains(area, position))) {
      tally.warnedOfArea = true;
      context.log.warn(
        this.#logFields(),
        `a rover is outside the area of ${plan.frame.name}; it is applied all the same`,
      );
    }
    if (plan.kind === 'residual' && plan.onDrift === 'reconnect' && this.base) {
      this.end('it has moved beyond the tolerance, and must reconnect for a new base');
    }
  }

  #catchUp(nowMs: number): void {
    if (this.channel.rewriter.withheld || !this.#isKeepingUp(nowMs)) return;
    const frames: readonly RtcmFrame[] = this.#stream.catchUp(nowMs);
    if (frames.length > 0) this.#send(new Packet(frames), nowMs);
  }

  /** A rover that is not loses whole frames, and after a while its connection. */
  #isKeepingUp(nowMs: number): boolean {
    const { backlogBytes } = this.link;
    if (backlogBytes === 0) {
      this.#backlogSinceMs = 0;
      return !this.#isEnded;
    }
    this.#backlogSinceMs ||= nowMs;
    const waitedMs = nowMs - this.#backlogSinceMs;
    const limit = this.channel.context.config.timeouts.stall;
    if (waitedMs > limit * 1000) this.end(`it took no data for ${limit} s`);
    if (waitedMs < STALE_MS && backlogBytes < MAX_BACKLOG_BYTES) return !this.#isEnded;
    this.#stream.missedFrames();
    return false;
  }

  #send(packet: Packet, nowMs: number): void {
    this.link.send(packet);
    this.channel.tally.sentBytes += packet.bytes.length;
    if (packet.base) this.#audit.sent(packet.base, nowMs);
  }

  #endIfUnlocated(reason: string): void {
    if (this.withheld === WAITING_FOR_POSITION) this.end(reason);
  }

  #logFields(): object {
    return { rover: this.id, user: this.user, address: this.address, mountpoint: this.channel.route.name };
  }
}

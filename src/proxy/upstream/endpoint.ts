import { connect } from 'node:net';
import { type Clock, LONG_AGO, SYSTEM_CLOCK } from '../../common/clock.ts';
import { DIAL_TIMEOUT_MS, FAILOVER_TIMEOUT_MS, FAILURE_STEERS_MS } from '../../common/durations.ts';
import { causeOf } from '../../common/errors.ts';
import {
  type CasterAddress,
  describeAddress,
  type HostPort,
  isCaster,
  type SourceAddress,
} from '../../ntrip/address.ts';
import {
  ADDRESS_PATIENCE,
  type CasterCall,
  fetchSourcetable,
  type OpenStream,
  openStream,
  type StreamHandlers,
  sendLine,
} from '../../ntrip/client.ts';
import { CasterFailure } from '../../ntrip/errors.ts';
import type { PositionReport } from '../../ntrip/gga.ts';
import type { Login, NtripVersion } from '../../ntrip/head.ts';
import type { Sourcetable, StreamRow } from '../../ntrip/sourcetable.ts';
import type { UpstreamSettings } from '../config/network.ts';
import { replay } from './replay.ts';

/** Whose login goes upstream: the operator's, a rover's own, or none. */
export type Caller = 'operator' | Login | undefined;

export interface StreamCall {
  readonly source: string;
  readonly caller: Caller;
  /** The position that is known at the time of the dial. */
  readonly gga?: PositionReport | undefined;
  /** Another URL can be tried if this one is slow. */
  readonly hasAlternative?: boolean;
}

/** Where an upstream's streams come from. */
export interface Endpoint {
  readonly label: string;
  readonly isCaster: boolean;
  /** It could not be reached a moment ago, so other URLs should come first. */
  readonly seemsDown: boolean;
  open(call: StreamCall, handlers: StreamHandlers): OpenStream;
  sourcetable(caller: Caller, signal?: AbortSignal): Promise<Sourcetable | CasterFailure>;
  /** The row that a source has sent of itself, where there is no sourcetable. */
  statedRow?(source: string): StreamRow | undefined;
}

/** One URL of an upstream, and what we have learnt about the NTRIP version that it speaks. */
export class UrlEndpoint implements Endpoint {
  readonly label: string;
  #version: NtripVersion;
  /** Falls with each request that is not understood. At 0 the other version is tried next. */
  #confidence = 0;
  #hasTriedBoth = false;
  #downUntilMs = LONG_AGO;

  constructor(
    private readonly address: SourceAddress,
    private readonly settings: Omit<UpstreamSettings, 'name' | 'isCaster' | 'addresses'>,
    private readonly clock: Clock,
  ) {
    this.label = describeAddress(address);
    this.#version = settings.version ?? 2;
  }

  get isCaster(): boolean {
    return isCaster(this.address);
  }

  get seemsDown(): boolean {
    return this.clock.now() < this.#downUntilMs;
  }

  open({ source: mountpoint, caller, gga, hasAlternative }: StreamCall, handlers: StreamHandlers): OpenStream {
    const { address } = this;
    // A URL that was too slow for the short limit gets the long one next, or it could never be used.
    const timeoutMs = hasAlternative && !this.seemsDown ? FAILOVER_TIMEOUT_MS : DIAL_TIMEOUT_MS;
    if (address.scheme === 'file') return replay(address.path, this.settings.speed, this.clock, handlers);
    if (!isCaster(address)) {
      const onClose = (failure: CasterFailure): void => {
        this.#noteReach(failure);
        handlers.onClose(failure);
      };
      return openPort(address, timeoutMs, { ...handlers, onClose });
    }
    const dial = (): OpenStream => {
      const call = { ...this.#call(address, caller), mountpoint, gga: gga?.sentence, timeoutMs };
      return openStream(call, {
        onOpen: (headers): void => {
          this.#learn(call.version);
          handlers.onOpen(headers);
        },
        onData: handlers.onData,
        onClose: (failure: CasterFailure): void => {
          // If the caster is known to speak this version, it hung up because of the position.
          const isTelling = !gga || this.#confidence <= 0 || failure.kind !== 'misunderstood';
          if (isTelling && this.#learn(call.version, failure) === 'retry') connection = dial();
          else handlers.onClose(failure);
        },
      });
    };
    let connection = dial();
    return { send: (line) => connection.send(line), close: () => connection.close() };
  }

  async sourcetable(caller: Caller, signal?: AbortSignal): Promise<Sourcetable | CasterFailure> {
    if (!isCaster(this.address)) return { streams: [], networks: new Map() };
    const call = this.#call(this.address, caller);
    const outcome = await fetchSourcetable(call, signal).catch((failure: CasterFailure) => failure);
    const next = this.#learn(call.version, outcome instanceof CasterFailure ? outcome : undefined);
    return next === 'retry' && !signal?.aborted ? this.sourcetable(caller, signal) : outcome;
  }

  #call(address: CasterAddress, caller: Caller): Omit<CasterCall, 'mountpoint'> {
    const login = caller === 'operator' ? address.login : caller;
    return { address, login, version: this.#version, trust: this.settings.trust, timeoutMs: DIAL_TIMEOUT_MS };
  }

  #noteReach(failure: CasterFailure | undefined): void {
    this.#downUntilMs = failure?.kind === 'unreachable' ? this.clock.now() + FAILURE_STEERS_MS : LONG_AGO;
  }

  /** Some casters, RTKLIB's among them, hang up on version 2. Only the first such failure is retried at once. */
  #learn(used: NtripVersion, failure?: CasterFailure): 'retry' | undefined {
    this.#noteReach(failure);
    if (this.settings.version || failure?.kind === 'unreachable') return undefined;
    if (failure?.kind !== 'misunderstood') {
      this.#version = used;
      this.#confidence = 2;
      this.#hasTriedBoth = true;
      return undefined;
    }
    if (this.#confidence-- > 0) return undefined;
    this.#version = used === 2 ? 1 : 2;
    const isFirst = !this.#hasTriedBoth;
    this.#hasTriedBoth = true;
    return isFirst ? 'retry' : undefined;
  }
}

/** For a command that is given a URL and nothing else. */
export function plainEndpoint(address: SourceAddress): Endpoint {
  return new UrlEndpoint(
    address,
    { version: undefined, trust: { ca: undefined, verify: true }, speed: 1 },
    SYSTEM_CLOCK,
  );
}

/** A receiver's port, which streams without being asked. */
function openPort({ host, port }: HostPort, timeoutMs: number, handlers: StreamHandlers): OpenStream {
  const socket = connect({ host, port, noDelay: true, ...ADDRESS_PATIENCE });
  let kind: 'unreachable' | 'dropped' | undefined = 'unreachable';
  const close = (): void => {
    kind = undefined;
    clearTimeout(timer);
    socket.destroy();
  };
  const fail = (why: string): void => {
    const failure = kind && new CasterFailure(kind, why);
    close();
    if (failure) handlers.onClose(failure);
  };
  const timer = setTimeout(() => fail(`no connection within ${timeoutMs / 1000} s`), timeoutMs);
  socket.on('connect', () => {
    kind = 'dropped';
    clearTimeout(timer);
    handlers.onOpen();
  });
  socket.on('data', (bytes: Buffer) => kind && handlers.onData(bytes));
  socket.on('error', (error) => fail(causeOf(error)));
  socket.on('close', () => fail('the port was closed'));
  return { send: (line) => sendLine(socket, line), close };
}

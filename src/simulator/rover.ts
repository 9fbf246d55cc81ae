import { EventEmitter } from 'node:events';
import type { Geodetic } from '../geodesy/coordinates.ts';
import type { HostPort } from '../ntrip/address.ts';
import { type OpenStream, openStream } from '../ntrip/client.ts';
import type { CasterFailure } from '../ntrip/errors.ts';
import { ggaAt } from '../ntrip/gga.ts';
import type { Login, NtripVersion } from '../ntrip/head.ts';
import { Framer } from '../rtcm/framer.ts';
import { messageType, type RtcmMessage } from '../rtcm/message.ts';

export interface RoverOptions {
  readonly caster: HostPort;
  readonly mountpoint: string;
  readonly version?: NtripVersion;
  readonly login?: Login;
}

const REPLY_LIMIT_MS = 5000;
const AGENT = 'NTRIP simulated rover';
const RTK_FIXED = 4;

/** An NTRIP client that reports a position and hands on the messages that it gets. It computes no fix. */
export class SimulatedRover extends EventEmitter<{ open: []; message: [RtcmMessage]; close: [CasterFailure] }> {
  readonly framer = new Framer();
  readonly #connection: OpenStream;

  constructor({ caster, mountpoint, version = 2, login }: RoverOptions) {
    super();
    const address = { scheme: 'ntrip', ...caster, mountpoint, login } as const;
    this.#connection = openStream(
      { address, mountpoint, login, version, agent: AGENT, timeoutMs: REPLY_LIMIT_MS },
      {
        onOpen: () => this.emit('open'),
        onData: (bytes: Buffer): void => {
          for (const message of this.framer.push(bytes)) this.emit('message', message);
        },
        onClose: (failure) => this.emit('close', failure),
      },
    );
  }

  report(position: Geodetic): void {
    this.#connection.send(ggaAt(position, RTK_FIXED));
  }

  /** The next message of this type. Rejects if the connection ends first. */
  next(type: number): Promise<RtcmMessage> {
    return new Promise((resolve, reject) => {
      const onMessage = (message: RtcmMessage): void => {
        if (messageType(message) !== type) return;
        this.off('message', onMessage).off('close', reject);
        resolve(message);
      };
      this.on('message', onMessage).once('close', reject);
    });
  }

  close(): void {
    this.#connection.close();
  }
}

import { EventEmitter } from 'node:events';
import type { Geodetic } from '../geodesy/coordinates.ts';
import type { HostPort } from '../ntrip/address.ts';
import { type Connection, openStream } from '../ntrip/client.ts';
import type { CasterFailure } from '../ntrip/errors.ts';
import { ggaAt } from '../ntrip/gga.ts';
import type { Login, NtripVersion } from '../ntrip/head.ts';
import { messageType, type RtcmFrame } from '../rtcm/frame.ts';
import { Framer } from '../rtcm/framer.ts';

export interface RoverOptions {
  readonly caster: HostPort;
  readonly mountpoint: string;
  readonly version?: NtripVersion;
  readonly login?: Login;
}

const REPLY_LIMIT_MS = 5000;
const RTK_FIXED = 4;

/** An NTRIP client that reports a position and hands on the frames that it gets. It computes no fix. */
export class SimulatedRover extends EventEmitter<{ open: []; frame: [RtcmFrame]; close: [CasterFailure] }> {
  readonly framer = new Framer();
  readonly #connection: Connection;

  constructor({ caster, mountpoint, version = 2, login }: RoverOptions) {
    super();
    const address = { scheme: 'ntrip', ...caster, mountpoint, login } as const;
    this.#connection = openStream(
      { address, mountpoint, login, version, timeoutMs: REPLY_LIMIT_MS },
      {
        onOpen: () => this.emit('open'),
        onData: (bytes: Buffer): void => {
          for (const frame of this.framer.push(bytes)) this.emit('frame', frame);
        },
        onClose: (failure) => this.emit('close', failure),
      },
    );
  }

  report(position: Geodetic): void {
    this.#connection.send(ggaAt(position, RTK_FIXED));
  }

  /** The next frame of this type. Rejects if the connection ends first. */
  next(type: number): Promise<RtcmFrame> {
    return new Promise((resolve, reject) => {
      const onFrame = (frame: RtcmFrame): void => {
        if (messageType(frame) !== type) return;
        this.off('frame', onFrame).off('close', reject);
        resolve(frame);
      };
      this.on('frame', onFrame).once('close', reject);
    });
  }

  close(): void {
    this.#connection.close();
  }
}

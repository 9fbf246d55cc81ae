import { connect, type Socket } from 'node:net';
import { GRS80, toEcef } from '../../src/geodesy/ellipsoid.ts';
import { encodeStation } from '../../src/rtcm/station.ts';
import { simulatedEpoch } from '../../src/simulator/epoch.ts';
import { HOST } from '../processes.ts';
import { GREECE, SPAIN, TICK_MS } from './network.ts';

const REDIAL_MS = 300;

/** A simulated base that pushes to the mountpoint ROOF, and comes back whenever it is closed. */
export class PushingBase {
  #socket: Socket;

  constructor(private readonly port: number) {
    this.#socket = this.#dial();
    setInterval(() => this.#socket.writable && this.#socket.write(epochAt(SPAIN)), TICK_MS);
  }

  /** Its old connection stays open and silent. */
  loseLink(): void {
    this.#socket = this.#dial();
  }

  /** With a position that no rover may ever get. */
  pushWithWrongPassword(): void {
    this.#open('wrong').end(epochAt(GREECE));
  }

  #dial(): Socket {
    const socket = this.#open('secret').on('close', () => {
      setTimeout(() => socket === this.#socket && this.loseLink(), REDIAL_MS);
    });
    return socket;
  }

  #open(password: string): Socket {
    const socket = connect(this.port, HOST).on('error', () => {});
    socket.resume().write(`SOURCE ${password} /ROOF\r\n\r\n`);
    return socket;
  }
}

function epochAt(position: typeof SPAIN): Buffer {
  return Buffer.concat([encodeStation(1, toEcef(position, GRS80), false), ...simulatedEpoch(1, Date.now())]);
}

import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SimulatedRover } from '../../src/simulator/rover.ts';
import { HOST } from '../processes.ts';
import { GREECE, type Network, OWN_TRANSLATIONS, SHARED_LOGIN, SPAIN } from './network.ts';
import type { PushingBase } from './pushing-base.ts';
import type { Random } from './random.ts';
import { MAX_DESCRIPTORS, type Subject } from './subject.ts';
import { type Findings, witness } from './witness.ts';

const LOGIN = `Authorization: Basic ${btoa('crew:secret')}`;
const LIVE_FEED = `GET /api/live HTTP/1.1\r\nHost: ${HOST}\r\nConnection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: ${btoa('sixteen bytes ok')}\r\n\r\n`;

/** Each fault cleans up after itself within `LONGEST_FAULT_MS`. */
const LONGEST_FAULT_MS = 15_000;

export function faultsFor(
  subject: Subject,
  network: Network,
  base: PushingBase,
  random: Random,
  findings: Findings,
): Record<string, () => unknown> {
  const request = (mountpoint: string): string => `GET /${mountpoint} HTTP/1.0\r\n${LOGIN}\r\n\r\n`;
  /** A client that never reads. */
  const hold = async (port: number, ms: number, use: (socket: Socket) => unknown): Promise<void> => {
    const socket = connect(port, HOST).on('error', () => {});
    await Promise.all([use(socket), sleep(ms)]);
    socket.destroy();
  };
  const visit = async (): Promise<void> => {
    const watch = {
      port: subject.port,
      mountpoint: random.pick(SHARED_LOGIN),
      version: random.pick([1, 2] as const),
    };
    const rover = witness(watch, findings);
    await sleep(random.below(700));
    rover.close();
  };
  const trickle = async (socket: Socket): Promise<void> => {
    for (const character of request('RIOS').slice(0, 30)) {
      socket.write(character);
      await sleep(100);
    }
  };
  let crews = 0;
  /** Its first connection stays open and silent, as one does that has lost signal. */
  const comeBack = async (): Promise<void> => {
    const watch = { port: subject.port, mountpoint: 'ONCE', version: 1, username: `crew${++crews}` } as const;
    const isServed = (rover: SimulatedRover, withinMs: number): Promise<unknown> =>
      Promise.race([rover.next(1074).catch(() => undefined), sleep(withinMs)]);
    const lost = witness(watch, findings);
    if (await isServed(lost, 2000)) {
      // It reports once a second, and is then out of signal for long enough to be overdue.
      for (let report = 0; report < 4; report++) await sleep(1000).then(() => lost.report(SPAIN));
      await sleep(3000);
      const back = witness(watch, findings);
      findings.returns.tried++;
      if (await isServed(back, 6000)) findings.returns.served++;
      back.close();
    }
    lost.close();
  };
  const goFar = async (): Promise<void> => {
    const rover = witness({ port: subject.port, mountpoint: 'VRS', version: 2, position: GREECE }, findings);
    await sleep(5000);
    rover.close();
  };
  const times = (count: number, run: () => Promise<unknown>): Promise<unknown> =>
    Promise.all(Array.from({ length: count }, run));

  return {
    'upstream reset in mid-frame': () => network.resetMidFrame(),
    'upstream stall': () => network.stall(),
    'flipped bits': () => network.flipBits(),
    'upstream refuses logins': () => network.refuseLogins(),
    'pushing base loses its link': () => base.loseLink(),
    'push with a wrong password': () => base.pushWithWrongPassword(),
    'rover never reads': () => hold(subject.port, LONGEST_FAULT_MS, (socket) => socket.write(request('PALE'))),
    'rover comes back after losing signal': comeBack,
    'rover is far from the network': goFar,
    'rover trickles its request': () => hold(subject.port, 0, trickle),
    'endless request': () => hold(subject.port, 1000, (socket) => socket.write(`GET /${'x'.repeat(1e6)}`)),
    'endless GGA': () =>
      hold(subject.port, 1000, (socket) => socket.write(`${request('PALE')}$GPGGA,${'1'.repeat(1e6)}`)),
    'reconnect storm': () => times(40, () => visit().then(visit).then(visit)),
    'out of descriptors': () =>
      Promise.all([
        times(MAX_DESCRIPTORS + 50, () => hold(subject.port, 700, () => {})),
        sleep(300).then(() => subject.reload(OWN_TRANSLATIONS[0])),
      ]),
    'reload with another frame': () => subject.reload(random.pick(OWN_TRANSLATIONS)),
    'reload with a broken frame': () => subject.reload(),
    'status page never reads': () => hold(subject.adminPort, LONGEST_FAULT_MS, (socket) => socket.write(LIVE_FEED)),
    'log reader stalls': () => subject.stallLog(4000),
  };
}

import type { Geodetic } from '../../src/geodesy/coordinates.ts';
import { loginOf, type NtripVersion } from '../../src/ntrip/head.ts';
import { SimulatedRover } from '../../src/simulator/rover.ts';
import { HOST } from '../processes.ts';
import { CASTER_BASES, EPOCH_STEP_MS, GREECE, RIGHT_BASES, SPAIN } from './network.ts';
import { apartM, type Pairing, type Position, Receiver } from './receiver.ts';

export interface Findings {
  messages: number;
  /** Observations paired with a base, by mountpoint. */
  readonly pairings: Map<string, number>;
  /** How many rovers came back while their old connection held the login, and how many of them were served. */
  readonly returns: { tried: number; served: number };
  readonly violations: string[];
}

export interface Watch {
  readonly port: number;
  readonly mountpoint: string;
  readonly version: NtripVersion;
  /** It must stay connected and get every message. */
  readonly isHealthy?: boolean;
  readonly username?: string;
  readonly position?: Geodetic;
}

/** The simulated base is rounded to 0.1 mm on each axis, and a VRS to its GGA. */
const SAME_BASE_M = 0.0003;
const MESSAGES_PER_EPOCH = 5;

/** A rover that still holds the caster's own bases, and checks everything that it is sent. */
export function witness(
  { port, mountpoint, version, isHealthy, username = 'crew', position }: Watch,
  findings: Findings,
): SimulatedRover {
  const rover = new SimulatedRover({
    caster: { host: HOST, port },
    mountpoint,
    version,
    login: loginOf(username, 'secret'),
  });
  const object = (what: string): void => void findings.violations.push(`${mountpoint}: ${what}`);
  const receiver = new Receiver(CASTER_BASES);
  let firstBase: Position | undefined;
  let last: { timeMs: number; messages: number } | undefined;

  const checkFrame = ({ base, hasTransformation }: Pairing): void => {
    findings.pairings.set(mountpoint, (findings.pairings.get(mountpoint) ?? 0) + 1);
    const allowed = firstBase ? [firstBase] : (RIGHT_BASES[mountpoint] ?? []);
    if (!base || !allowed.some((right) => apartM(right, base) < SAME_BASE_M))
      object(`in the wrong frame, on the base ${base}`);
    if (mountpoint === 'GREECE' && !hasTransformation) object('observations before the transformation');
    firstBase = base;
  };
  const checkSequence = ({ timeMs, endsEpoch }: Pairing): void => {
    if (last) last.messages++;
    if (!endsEpoch) return;
    if (last && (timeMs !== last.timeMs + EPOCH_STEP_MS || last.messages !== MESSAGES_PER_EPOCH))
      object('a healthy rover lost messages');
    last = { timeMs, messages: 0 };
  };

  rover.on('open', () => rover.report(position ?? (mountpoint === 'GREECE' ? GREECE : SPAIN)));
  rover.on('close', ({ message }) => isHealthy && object(`a healthy rover was closed: ${message}`));
  rover.on('message', (message) => {
    findings.messages++;
    const pairing = receiver.receive(message);
    if (pairing) checkFrame(pairing);
    if (pairing && isHealthy) checkSequence(pairing);
    if (rover.framer.counts.noiseBytes > 0) object('bytes that are not a good message');
  });
  return rover;
}

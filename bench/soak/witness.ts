import { distance, type Ecef } from '../../src/geodesy/coordinates.ts';
import { loginOf, type NtripVersion } from '../../src/ntrip/head.ts';
import { messageType, type RtcmFrame } from '../../src/rtcm/frame.ts';
import { readObservationHeader } from '../../src/rtcm/observation.ts';
import { readStation } from '../../src/rtcm/station.ts';
import { SimulatedRover } from '../../src/simulator/rover.ts';
import { HOST } from '../processes.ts';
import { EPOCH_STEP_MS, GREECE, RIGHT_BASES, SPAIN } from './network.ts';

export interface Findings {
  frames: number;
  /** By mountpoint. */
  readonly stations: Map<string, number>;
  readonly violations: string[];
}

export interface Watch {
  readonly port: number;
  readonly mountpoint: string;
  readonly version: NtripVersion;
  /** It must stay connected and get every frame. */
  readonly isHealthy?: boolean;
}

/** The simulated base is rounded to 0.1 mm on each axis, and a VRS to its GGA. */
const SAME_BASE_M = 0.0003;
const FRAMES_PER_EPOCH = 5;

/** A rover that checks everything that it is sent. */
export function witness({ port, mountpoint, version, isHealthy }: Watch, findings: Findings): SimulatedRover {
  const rover = new SimulatedRover({
    caster: { host: HOST, port },
    mountpoint,
    version,
    login: loginOf('crew', 'secret'),
  });
  const object = (what: string): void => void findings.violations.push(`${mountpoint}: ${what}`);
  let base: Ecef | undefined;
  let hasTransformation = false;
  let last: { timeMs: number; frames: number } | undefined;

  const checkStation = (position: Ecef): void => {
    findings.stations.set(mountpoint, (findings.stations.get(mountpoint) ?? 0) + 1);
    const allowed = base ? [base] : (RIGHT_BASES[mountpoint] ?? []);
    if (!allowed.some((right) => distance(right, position) < SAME_BASE_M))
      object(`a base in the wrong frame, ${JSON.stringify(position)}`);
    if (mountpoint === 'GREECE' && !hasTransformation) object('a base before its transformation');
    base = position;
  };
  const checkSequence = (frame: RtcmFrame): void => {
    const header = readObservationHeader(frame);
    if (header && last) last.frames++;
    if (!header || header.moreFollow) return;
    if (last && (header.timeMs !== last.timeMs + EPOCH_STEP_MS || last.frames !== FRAMES_PER_EPOCH))
      object('a healthy rover lost frames');
    last = { timeMs: header.timeMs, frames: 0 };
  };

  rover.on('open', () => rover.report(mountpoint === 'GREECE' ? GREECE : SPAIN));
  rover.on('close', ({ message }) => isHealthy && object(`a healthy rover was closed: ${message}`));
  rover.on('frame', (frame) => {
    findings.frames++;
    hasTransformation ||= messageType(frame) === 1023;
    const station = readStation(frame);
    if (station) checkStation(station.position);
    if (isHealthy) checkSequence(frame);
    if (rover.framer.counts.noiseBytes > 0) object('bytes that are not a good frame');
  });
  return rover;
}

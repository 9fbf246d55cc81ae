// Measures several targets side by side. They take turns, epoch by epoch, so that they meet the same machine.
import type { ChildProcess } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Geodetic } from '../src/geodesy/coordinates.ts';
import { ggaAt } from '../src/ntrip/gga.ts';
import type { RtcmMessage } from '../src/rtcm/message.ts';
import { readObservationHeader } from '../src/rtcm/observation.ts';
import { SimulatedCaster, type SimulatedStation } from '../src/simulator/caster.ts';
import { LoadRover } from './load-rover.ts';
import { cpuUs, freePort, memoryKb, waitFor, waitForPort, writeCalls } from './processes.ts';
import type { Target } from './targets.ts';

export interface Scenario {
  readonly rovers: number;
  readonly epochs: number;
  /**
   * Epochs before those, for the compiler to finish: it takes about as many deliveries however many rovers there are.
   */
  readonly warmUp: number;
  /** From one target's epoch to the next one's. */
  readonly turnMs: number;
  /** Each frame of the epoch is a write of its own, 2 ms after the one before. */
  readonly inPieces?: boolean;
  readonly isVirtual?: boolean;
  /** BENCH0, BENCH1 and so on, over which the rovers are spread. Without this there is one, BENCH. */
  readonly bases?: number;
  /** The rovers all ask for BENCH, and the target chooses their bases. */
  readonly isNearest?: boolean;
  /** The epochs that every base sends, instead of made-up ones. */
  readonly recording?: readonly (readonly RtcmMessage[])[] | undefined;
  /** Where a rover is at an epoch. With this, each sends a GGA for every epoch. */
  readonly positionOf?: (rover: number, epoch: number) => Geodetic;
}

export interface Measurement {
  readonly target: string;
  readonly cpuUsPerDelivery: number;
  readonly writesPerDelivery: number;
  readonly cores: number;
  readonly p50Ms: number;
  readonly p99Ms: number;
  readonly kbPerRover: number;
  readonly peakMb: number;
  readonly framesLost: number;
  readonly roversWithoutBase: number;
}

interface Usage {
  readonly cpuUs: number;
  readonly writes: number;
  readonly ms: number;
}

const EPOCH_BYTES = 850;
const PIECE_GAP_MS = 2;
const SCRAPE_EVERY = 15;
const CONNECT_AT_ONCE = 100;
const GGA_SLICES = 20;
const FIRST_EPOCH_MS = Date.UTC(2026, 0, 5);
const BASE: Geodetic = { latDeg: 40.5, lonDeg: -4, heightM: 800 };

export async function measure(scenario: Scenario, targets: readonly Target[]): Promise<Measurement[]> {
  const rigs: Rig[] = [];
  for (const target of targets) rigs.push(await Rig.start(target, scenario));
  for (let epoch = -scenario.warmUp; epoch < scenario.epochs; epoch++) {
    for (const rig of rigs) await rig.takeTurn(epoch);
  }
  // Reading what the rovers got takes seconds, in which the other targets would go on being charged.
  const used = rigs.map((rig) => rig.usedSinceStart());
  const measurements = rigs.map((rig, index) => rig.result(used[index] as Usage));
  for (const rig of rigs) rig.stop();
  await sleep(500);
  return measurements;
}

function stationsOf({ bases, isNearest, isVirtual, positionOf }: Scenario): SimulatedStation[] {
  if (!bases) return [{ name: 'BENCH', position: positionOf?.(0, 0) ?? BASE, isVirtual }];
  // Beyond the numbers of the rovers, so that none starts on a base.
  const place = (index: number): Geodetic => (isNearest && positionOf?.(1_000_003 + index, 0)) || BASE;
  return Array.from({ length: bases }, (_, index) => ({ name: `BENCH${index}`, position: place(index) }));
}

/** One target, with a caster and rovers of its own. */
class Rig {
  readonly #rovers: LoadRover[] = [];
  /** When the last byte of each measured epoch left, by its time tag. */
  readonly #sentMs = new Map<number, number>();
  #idleKb = 0;
  #start: Usage = { cpuUs: 0, writes: 0, ms: 0 };
  #framesSent = 0;

  private constructor(
    private readonly target: Target,
    private readonly scenario: Scenario,
    private readonly caster: SimulatedCaster,
    private readonly running: { child: ChildProcess; metricsUrl?: string },
  ) {}

  static async start(target: Target, scenario: Scenario): Promise<Rig> {
    const caster = new SimulatedCaster({ stations: stationsOf(scenario), epochBytes: EPOCH_BYTES });
    const [upstream, port] = [await caster.start(await freePort()), await freePort()];
    const rig = new Rig(target, scenario, caster, await target.start(upstream.port, port));
    await waitForPort(port, target.name);
    await rig.#scrape();
    await sleep(1000);
    rig.#idleKb = memoryKb(rig.running.child);
    await rig.#connect(port);
    return rig;
  }

  async takeTurn(epoch: number): Promise<void> {
    const { turnMs, positionOf } = this.scenario;
    const startedMs = performance.now();
    if (epoch === 0)
      this.#start = { cpuUs: cpuUs(this.running.child), writes: writeCalls(this.running.child), ms: startedMs };
    this.#send(epoch);
    // Real rovers report at all moments of the second.
    for (let slice = 0; positionOf && slice < GGA_SLICES; slice++) {
      await sleep(Math.max(0, startedMs + (turnMs * (slice + 1)) / (GGA_SLICES + 2) - performance.now()));
      for (let rover = slice; rover < this.#rovers.length; rover += GGA_SLICES) {
        this.#rovers[rover]?.send(`${ggaAt(positionOf(rover, epoch), 4)}\r\n`);
      }
    }
    await sleep(Math.max(0, startedMs + turnMs - performance.now()));
    if ((epoch + 1) % SCRAPE_EVERY === 0) await this.#scrape();
  }

  usedSinceStart(): Usage {
    const { child } = this.running;
    const start = this.#start;
    return {
      cpuUs: cpuUs(child) - start.cpuUs,
      writes: writeCalls(child) - start.writes,
      ms: performance.now() - start.ms,
    };
  }

  result({ cpuUs: usedUs, writes, ms }: Usage): Measurement {
    const { rovers, epochs } = this.scenario;
    const cores = usedUs / 1000 / ms;
    // The peak, since what is resident at the end depends on whether V8 has just returned the garbage of start-up.
    const peakKb = memoryKb(this.running.child, 'VmHWM');
    const latencies: number[] = [];
    let [framesLost, roversWithoutBase] = [rovers * this.#framesSent, 0];
    for (const rover of this.#rovers) {
      const { observations, hasBase } = rover.reception();
      let start = 0;
      let previousMs: number | undefined;
      for (const [index, { timeMs, moreFollow, arrivedMs }] of observations.entries()) {
        if (moreFollow) continue;
        // At a hand-over, an epoch may come from both bases.
        const sentMs = timeMs === previousMs ? undefined : this.#sentMs.get(timeMs);
        previousMs = timeMs;
        if (sentMs !== undefined) latencies.push(arrivedMs - sentMs);
        if (sentMs !== undefined) framesLost -= index + 1 - start;
        start = index + 1;
      }
      if (!hasBase) roversWithoutBase++;
    }
    const sorted = Float64Array.from(latencies).sort();
    const [p50Ms = Number.NaN, p99Ms = Number.NaN] = [0.5, 0.99].map(
      (share) => sorted[Math.floor(share * sorted.length)],
    );
    return {
      target: this.target.name,
      cpuUsPerDelivery: usedUs / (rovers * epochs),
      writesPerDelivery: writes / (rovers * epochs),
      cores,
      p50Ms,
      p99Ms,
      kbPerRover: (peakKb - this.#idleKb) / rovers,
      peakMb: peakKb / 1024,
      framesLost,
      roversWithoutBase,
    };
  }

  stop(): void {
    this.running.child.kill('SIGKILL');
    this.caster.stop();
    for (const rover of this.#rovers) rover.close();
  }

  async #connect(port: number): Promise<void> {
    const { rovers, epochs, warmUp, bases, isNearest, recording } = this.scenario;
    const { name, speaksVersion2, transport } = this.target;
    const recordedBytes = recording && Buffer.concat(recording.slice(0, epochs + warmUp).flat()).length;
    const capacityBytes = (recordedBytes ?? (epochs + warmUp) * EPOCH_BYTES) + (epochs + warmUp + 10) * 300;
    const spread = isNearest ? undefined : bases;
    while (this.#rovers.length < rovers) {
      const group = Array.from({ length: Math.min(CONNECT_AT_ONCE, rovers - this.#rovers.length) }, (_, offset) => {
        const index = this.#rovers.length + offset;
        const mountpoint = `BENCH${spread ? Math.floor((index * spread) / rovers) : ''}`;
        const version = speaksVersion2 && index % 2 === 1 ? 2 : 1;
        return new LoadRover({ port, mountpoint, version, transport }, capacityBytes);
      });
      this.#rovers.push(...group);
      await waitFor(`${name} to answer`, () => group.every((rover) => rover.isAnswered));
    }
    if (!isNearest) await waitFor(`${name} to dial`, () => this.caster.clients.size >= (bases ?? 1));
  }

  #send(epoch: number): void {
    const { recording, warmUp, inPieces } = this.scenario;
    const recorded = recording?.[epoch + warmUp];
    if (recording && !recorded) throw new Error(`the recording has only ${recording.length} epochs`);
    const clients = [...this.caster.clients];
    const epochs = clients.map((client) => recorded ?? client.nextEpoch(FIRST_EPOCH_MS + epoch * 1000));
    const writes = epochs.map((messages) => (inPieces ? messages : [Buffer.concat(messages)]));
    const [first = []] = epochs;
    const lastObservation = inPieces ? first.findLastIndex(readObservationHeader) : 0;
    let [dueMs, lastByteMs] = [0, 0];
    for (let piece = 0; writes.some((each) => piece < each.length); piece++) {
      // A timer would be late, since this process is also reading for the rovers.
      while (performance.now() < dueMs);
      dueMs = performance.now() + PIECE_GAP_MS;
      if (piece === lastObservation) lastByteMs = performance.now();
      for (const [index, client] of clients.entries()) client.send(writes[index]?.[piece] ?? Buffer.alloc(0));
    }
    if (epoch < 0) return;
    const headers = first.flatMap((message) => readObservationHeader(message) ?? []);
    this.#sentMs.set(headers.at(-1)?.timeMs ?? 0, lastByteMs);
    this.#framesSent += headers.length;
  }

  async #scrape(): Promise<void> {
    if (this.running.metricsUrl) await (await fetch(this.running.metricsUrl)).text();
  }
}

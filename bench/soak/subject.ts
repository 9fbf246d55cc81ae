import type { ChildProcess } from 'node:child_process';
import { readdirSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Triple } from '../../src/geodesy/coordinates.ts';
import { freePort, HOST, launch, MAIN, scratch, waitForPort } from '../processes.ts';

export interface Resources {
  readonly descriptors: number;
  readonly timers: number;
  /** Live after a collection: the heap and its buffers, without the compiled code. */
  readonly dataMb: number;
  /** It grows as more functions are optimised, and is no leak. */
  readonly codeMb: number;
}

/** Low, so that a storm can use them all up. */
export const MAX_DESCRIPTORS = 400;
const LOG_TAIL_CHARACTERS = 2000;
const PROBE = `import { getHeapCodeStatistics } from 'node:v8';
process.on('SIGUSR2', () => {
  gc(); gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  const timers = process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length;
  const code = getHeapCodeStatistics();
  const codeMb = (code.code_and_metadata_size + code.bytecode_and_metadata_size) / 1e6;
  console.log(JSON.stringify({ timers, dataMb: (heapUsed + arrayBuffers) / 1e6 - codeMb, codeMb }));
})`;

/** The proxy under test: the real command, with a probe that reports what it holds. */
export class Subject {
  /** How often each message of interest has been logged. */
  readonly logged = new Map<string, number>();
  /** The end of its log, to show after a crash. */
  logTail = '';

  private constructor(
    readonly child: ChildProcess,
    readonly port: number,
    readonly adminPort: number,
  ) {
    const interesting =
      /internal error|took no data|bytes in a second|no whole request|login refused|no RTCM 3|configuration reloaded|reload failed|out of file descriptors|has taken its login|outside the network|base connected|wrong password for a base/g;
    child.stderr?.setEncoding('utf8').on('data', (text: string) => {
      this.logTail = (this.logTail + text).slice(-LOG_TAIL_CHARACTERS);
      for (const [words] of text.matchAll(interesting)) this.logged.set(words, (this.logged.get(words) ?? 0) + 1);
    });
  }

  static async start(upstreamPort: number, translation: Triple): Promise<Subject> {
    const [port, adminPort] = [await freePort(), await freePort()];
    const served = (name: string, frame: string, source = name): object => ({
      name,
      source,
      frame,
      upstream: 'up',
      access: 'users',
    });
    const config = {
      listen: [{ port }],
      admin: { port: adminPort },
      upstreams: {
        up: { url: `ntrip://${HOST}:${upstreamPort}` },
        own: { receive: { mountpoint: 'ROOF', password: 'secret' } },
      },
      mountpoints: [
        ...['PALE', 'RIOS', 'VRS'].map((name) => served(name, 'itacyl07')),
        { ...served('ONCE', 'itacyl07'), access: 'upstream' },
        { ...served('NEAR', 'itacyl07'), source: undefined, nearest: 'RIOS' },
        { ...served('ROOF', 'itacyl07'), upstream: 'own' },
        served('GREECE', 'egsa87-helmert'),
        served('OWN', 'own.yaml', 'RIOS'),
      ],
      users: [{ name: 'crew', password: 'secret' }],
      timeouts: { request: 2, silence: 2, stall: 3, linger: 1, drain: 0 },
    };
    writeFileSync(scratch('soak.yaml'), JSON.stringify(config));
    writeFrame(translation);
    const node = [process.execPath, '--expose-gc', '--import', `data:text/javascript,${encodeURIComponent(PROBE)}`];
    const limited = ['sh', '-c', `ulimit -n ${MAX_DESCRIPTORS} && exec "$@"`, 'sh'];
    const child = launch(
      [...limited, ...node, MAIN, 'serve', '--config', scratch('soak.yaml')],
      ['ignore', 'pipe', 'pipe'],
    );
    const subject = new Subject(child, port, adminPort);
    await waitForPort(port, 'the proxy');
    return subject;
  }

  /** Without a translation, the frame file is broken. */
  reload(translation?: Triple): void {
    writeFrame(translation);
    this.child.kill('SIGHUP');
  }

  async stallLog(ms: number): Promise<void> {
    this.child.stderr?.pause();
    await sleep(ms);
    this.child.stderr?.resume();
  }

  async resources(): Promise<Resources> {
    const answer = new Promise<Buffer>((resolve) => this.child.stdout?.once('data', resolve));
    this.child.kill('SIGUSR2');
    return { ...JSON.parse(String(await answer)), descriptors: readdirSync(`/proc/${this.child.pid}/fd`).length };
  }
}

function writeFrame(xyz: Triple | undefined): void {
  const area = { south: 40, west: -6, north: 43, east: -2 };
  const frame = {
    name: 'own',
    source: { name: 'A' },
    target: { name: 'B' },
    area,
    accuracy: {},
    citation: 'made up',
    delivery: 'shift',
  };
  writeFileSync(scratch('own.yaml'), JSON.stringify({ ...frame, steps: [{ translation: { xyz } }] }));
}

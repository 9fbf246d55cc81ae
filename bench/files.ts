// Times `rewrite` on simulated recordings, beside a Node process that only copies them.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { GRS80, toEcef } from '../src/geodesy/ellipsoid.ts';
import { encodeStation } from '../src/rtcm/station.ts';
import { simulatedEpoch } from '../src/simulator/epoch.ts';
import { launch, MAIN, memoryKb, scratch } from './processes.ts';

const MB = 1_000_000;
const COPY = 'require("fs").createReadStream(process.argv[1]).pipe(process.stdout)';

export async function measureRewrite(): Promise<string[][]> {
  const station = encodeStation(1, toEcef({ latDeg: 41, lonDeg: -4, heightM: 800 }, GRS80), false);
  const recording = Buffer.concat([
    station,
    ...Array.from({ length: 10 }, (_, second) => simulatedEpoch(1, 1e12 + second * 1000, 850)).flat(),
  ]);
  // Every other byte starts what could be a frame of nearly the greatest length.
  const noise = Buffer.from('d303', 'hex');
  const rewrite = [MAIN, 'rewrite', '--frame', 'itacyl07'];
  const cases = [
    ['plain copy', ['-e', COPY], recording, 200],
    ['rewrite', rewrite, recording, 200],
    ['rewrite', rewrite, recording, 800],
    ['rewrite, noise of preambles', rewrite, noise, 25],
    ['rewrite, noise of preambles', rewrite, noise, 100],
  ] as const;
  const rows = [['', 'MB', 'seconds', 'MB/s', 'peak MB']];
  for (const [name, args, pattern, megabytes] of cases) {
    const path = scratch('recording');
    writeFileSync(path, Buffer.concat([station, Buffer.alloc(megabytes * MB, pattern)]));
    const startedMs = performance.now();
    const child = launch([process.execPath, ...args, path]);
    let peakKb = 0;
    const watch = setInterval(() => {
      peakKb = Math.max(peakKb, memoryKb(child, 'VmHWM'));
    }, 20);
    const [code] = await once(child, 'exit');
    clearInterval(watch);
    if (code !== 0) throw new Error(`${name} exited with ${code}`);
    const seconds = (performance.now() - startedMs) / 1000;
    rows.push([name, `${megabytes}`, seconds.toFixed(2), (megabytes / seconds).toFixed(0), (peakKb / 1024).toFixed(0)]);
  }
  return rows;
}

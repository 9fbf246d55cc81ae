// npm run soak: seeded faults against the real command on loopback, with rovers that check all that they are sent.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Command } from 'commander';
import { indented, table } from '../../src/cli/io.ts';
import { numberBetween } from '../../src/cli/options.ts';
import type { Triple } from '../../src/geodesy/coordinates.ts';
import type { SimulatedRover } from '../../src/simulator/rover.ts';
import { faultsFor } from './faults.ts';
import { Network, OWN_TRANSLATIONS, RIGHT_BASES, SHARED_LOGIN, TICK_MS } from './network.ts';
import { PushingBase } from './pushing-base.ts';
import { Random } from './random.ts';
import { Subject } from './subject.ts';
import { type Findings, witness } from './witness.ts';

const FAULT_EVERY_MS = 600;
const HEALTHY_ROVERS = 10;
/** Longer than any wait of the proxy's that the faults can have started. */
const SETTLE_MS = 6000;
/** The bounded caches stay, and so do libraries that are loaded at their first use. */
const DATA_SLACK_MB = 4;

const { seconds, seed } = new Command('npm run soak --')
  .option('--seconds <n>', 'for how long to cause faults', numberBetween(10, 86_400, 'from 10 to 86400'), 60)
  .option('--seed <n>', 'for the faults', numberBetween(0, 2 ** 31, 'a whole number'), 1)
  .parse()
  .opts<{ seconds: number; seed: number }>();

const random = new Random(seed);
const findings: Findings = { messages: 0, pairings: new Map(), returns: { tried: 0, served: 0 }, violations: [] };
const network = new Network(new Random(seed + 1));
const subject = await Subject.start((await network.caster.start()).port, OWN_TRANSLATIONS[0] as Triple);
const { port } = subject;
const crashed = (code: number | null): never => {
  console.error(`FAILED: the proxy exited with ${code}, after\n${subject.logTail}`);
  process.exit(1);
};
subject.child.on('close', crashed);
setInterval(() => network.tick(), TICK_MS);
const base = new PushingBase(port);
await sleep(1000);
const before = await subject.resources();

const versions = [1, 2] as const;
const healthy = Array.from({ length: HEALTHY_ROVERS }, (_, index) =>
  witness({ port, mountpoint: 'PALE', version: versions[index % 2] ?? 1, isHealthy: true }, findings),
);
const regulars = new Set<SimulatedRover>();
let isRunning = true;
for (const mountpoint of SHARED_LOGIN) for (const version of versions) keepConnected(mountpoint, version);
await sleep(1000);

const faults = Object.entries(faultsFor(subject, network, base, new Random(seed + 2), findings));
const caused = new Map<string, number>();
const underWay: unknown[] = [];
for (const endMs = Date.now() + seconds * 1000; Date.now() < endMs; ) {
  for (const [name, cause] of random.shuffled(faults)) {
    caused.set(name, (caused.get(name) ?? 0) + 1);
    underWay.push(cause());
    await sleep(FAULT_EVERY_MS);
  }
}
await Promise.all(underWay);

const stillFlowing = await Promise.all(
  healthy.map((rover) => Promise.race([rover.next(1005).catch(() => undefined), sleep(2000)])),
);
isRunning = false;
for (const rover of [...healthy, ...regulars]) rover.close();
await sleep(SETTLE_MS);
const after = await subject.resources();
subject.child.off('close', crashed).kill('SIGTERM');
const [exitCode] = await once(subject.child, 'exit');

const { violations, pairings, returns } = findings;
if (!stillFlowing.every(Boolean)) violations.push("a healthy rover's stream had stopped");
for (const name of Object.keys(RIGHT_BASES))
  if (!pairings.has(name)) violations.push(`${name}: nothing was ever served, so nothing was checked`);
if (returns.tried === 0) violations.push('no rover came back, so that was not checked');
// The other faults turn some of them away, so a run with one or two proves nothing.
if (returns.served < (returns.tried - 2) / 2) violations.push('rovers that came back were locked out');
if (after.descriptors > before.descriptors) violations.push('sockets were left open');
if (after.timers > before.timers) violations.push('timers were left running');
if (after.dataMb > before.dataMb + DATA_SLACK_MB) violations.push('memory did not return');
if (subject.logged.has('internal error')) violations.push('an internal error was logged');
if (exitCode !== 0) violations.push(`SIGTERM ended it with ${exitCode}`);

const counts = (entries: Iterable<[string, number]>): string[] =>
  indented(
    table(
      [...entries].map(([name, count]) => [name, `${count}`]),
      [1],
    ),
  );
const resources = (['descriptors', 'timers', 'dataMb', 'codeMb'] as const).map((key) => [
  key,
  ...[before, after].map((held) => `${+held[key].toFixed(1)}`),
]);
console.log(
  [
    `Seed ${seed}, ${seconds} s of simulated faults`,
    ...counts(caused),
    'Logged by the proxy',
    ...counts(subject.logged),
    `${findings.messages} messages checked; observations paired with a base, by mountpoint`,
    ...counts(pairings),
    `${returns.served} of ${returns.tried} rovers that came back were served at their first attempt`,
    ...table([['', 'before', 'after'], ...resources], [1, 2]),
    violations.length === 0 ? 'No violations.' : `FAILED:\n${[...new Set(violations)].slice(0, 20).join('\n')}`,
  ].join('\n'),
);
process.exit(violations.length === 0 ? 0 : 1);

/** A rover that comes back whenever it is closed or refused. */
function keepConnected(mountpoint: string, version: 1 | 2): void {
  if (!isRunning) return;
  const rover = witness({ port, mountpoint, version }, findings);
  regulars.add(rover);
  rover.on('close', () => {
    regulars.delete(rover);
    setTimeout(keepConnected, 500, mountpoint, version);
  });
}

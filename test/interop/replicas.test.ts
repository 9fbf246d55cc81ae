import { readFileSync, readlinkSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { serve, start } from '../support/cli.ts';
import { folderWith } from '../support/files.ts';
import { freePort, ICY, mockCaster, rawClient, request, until } from '../support/net.ts';
import { BASE, epoch, plus, RIOS, station } from '../support/rtcm.ts';
import { program, report, run } from './tools.ts';

test('behind HAProxy, 200 rovers are served again within 5 s of a replica being killed', async () => {
  const caster = await mockCaster({ answer: (call) => call.send(ICY, station()) });
  const ticker = setInterval(() => caster.send(station(), epoch(1)), 250);
  onTestFinished(() => clearInterval(ticker));

  // The shipped files, with only their ports changed to free ones on loopback.
  const folder = folderWith();
  const replicaFile = folder.write(
    'replica.yaml',
    readFileSync('config/replica.yaml', 'utf8').replace(/21[18]\$\{REPLICA\}/g, '0'),
  );
  const replicas = await Promise.all(
    [1, 2].map(() => serve(['--config', replicaFile], { env: { UPSTREAM_URL: caster.url } })),
  );
  const port = await freePort();
  const ports = {
    ':2101': `127.0.0.1:${port}`,
    2111: replicas[0].port,
    2112: replicas[1].port,
    2181: replicas[0].adminPort,
    2182: replicas[1].adminPort,
  };
  const balancerFile = folder.write(
    'haproxy.cfg',
    readFileSync('config/haproxy.cfg', 'utf8').replace(/:2101|21[18][12]/g, (old) => ports[old]),
  );
  const balancer = start(program('haproxy'), ['-db', '-f', balancerFile]);
  await until(async () => (await rawClient(port, request('')).answered()).status === 'SOURCETABLE 200 OK');

  const worker = readFileSync(`/proc/${balancer.child.pid}/status`, 'utf8');
  expect(/^Uid:\s+(\d+)/m.exec(worker)[1]).toBe(run('id', ['-u', 'haproxy']).trim());
  expect(readlinkSync(`/proc/${balancer.child.pid}/root`)).toBe('/var/lib/haproxy');

  const [everyConnection, current] = [[], []];
  let isOver = false;
  const connect = (index) => {
    if (isOver) return;
    current[index] = rawClient(port, request('rios1', { version: 1 + (index % 2), login: `user${index}:secret` }), {
      localAddress: '127.0.0.5',
    });
    everyConnection.push(current[index]);
    current[index].socket.on('close', () => setTimeout(connect, 500, index));
  };
  const isServed = (client) => !client.closed && / 200 /.test(client.status) && client.bases.length > 0;
  const roversOn = async ({ adminPort }) =>
    (await (await fetch(`http://127.0.0.1:${adminPort}/api/status`)).json()).rovers;
  for (let index = 0; index < 200; index++) connect(index);
  await until(() => current.every(isServed));
  const doomed = await roversOn(replicas[0]);
  expect(doomed.length).toBeGreaterThan(50);
  expect(doomed[0].address).toBe('127.0.0.5');

  const killedMs = Date.now();
  replicas[0].child.kill('SIGKILL');
  await until(() => everyConnection.length >= 200 + doomed.length && current.every(isServed), 5000);
  report(
    `HAProxy: ${doomed.length} of 200 rovers lost their replica, and all were served again after ${Date.now() - killedMs} ms`,
  );
  isOver = true;
  expect(await roversOn(replicas[1])).toHaveLength(200);
  const bases = everyConnection
    .filter((client) => / 200 /.test(client.status))
    .flatMap((client) => client.bases.map(String));
  expect([...new Set(bases)]).toEqual([String(plus(BASE, RIOS))]);
});

test('the systemd units pass systemd-analyze verify without a remark', async () => {
  const { stdout, stderr, code } = await start(program('systemd-analyze'), [
    'verify',
    'systemd/ntrip-reframe.service',
    'systemd/ntrip-reframe@.service',
  ]).done;
  expect([code, stdout + stderr]).toEqual([0, '']);
});

test('HAProxy accepts the shipped configuration as it is', () => {
  expect(() => run('haproxy', ['-c', '-f', 'config/haproxy.cfg'])).not.toThrow();
});

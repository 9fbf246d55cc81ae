import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { basic, gga, ICY, rawClient, until } from '../support/net.ts';
import { mountpoint, runProxy } from '../support/proxy.ts';
import { epoch, station } from '../support/rtcm.ts';

const TOKEN = 'a-long-admin-token';
const caster = { answer: (call) => call.send(ICY, station(), epoch(1)) };

async function statusCode({ service }, path, ...headers) {
  const text = [`GET ${path} HTTP/1.0`, ...headers, '', ''].join('\r\n');
  return Number((await rawClient(service.admin.address.port, text).answered()).status.split(' ')[1]);
}

test('the status shows each mountpoint and rover, and no secret', async () => {
  const upstream = { username: 'op', password: 'operator-secret' };
  const settings = {
    caster,
    upstream,
    mountpoints: [mountpoint('rios1', { access: 'users' }), mountpoint('pale1')],
    users: [{ name: 'ana', password: 'user-secret' }],
  };
  const { rover, status, metrics, logs } = await runProxy(settings);
  await (
    await rover('rios1', { login: 'ana:user-secret', headers: ['User-Agent: <b>x'], after: gga(41.9, -5, 800, 5) })
  ).based();
  const { mountpoints, rovers } = await status();
  // The publication gives the shift of RIOS as 36, 9 and 9 mm, along the axes of UTM.
  const shiftMm = { east: expect.closeTo(-36, -0.4), north: expect.closeTo(-9, -0.4), up: expect.closeTo(-9, -0.4) };
  expect(mountpoints).toMatchObject([
    { name: 'rios1', state: 'streaming', frame: 'itacyl07', delivery: 'shift', translation: 'station RIOS', rovers: 1 },
    { name: 'pale1', state: 'idle', base: null },
  ]);
  expect(mountpoints[0].base).toMatchObject({ before: { x: 4738104.9197 }, after: { x: 4738104.9167 }, shiftMm });
  expect(Object.keys(mountpoints[0].messageRates)).toEqual(['1005', '1077', '1097']);
  expect(rovers).toMatchObject([
    { user: 'ana', agent: '<b>x', fixQuality: 5, position: { lat: 41.9, lon: -5, h: 800 } },
  ]);

  const scraped = await metrics();
  expect(scraped).toContain('ntrip_reframe_rovers{mountpoint="rios1"} 1');
  expect(scraped).toContain('ntrip_reframe_frames_total{mountpoint="rios1",outcome="moved"} 1');
  expect(scraped).not.toMatch(/"ana"|127\.0\.0\.1/);
  expect(JSON.stringify([await status(), scraped, logs])).not.toMatch(/-secret/);
});

test('foreign hosts and origins are refused, on the live feed too', async () => {
  const proxy = await runProxy({ admin: { port: 0, hosts: ['status.example.org'] } });
  const upgrade = ['Connection: Upgrade', 'Upgrade: websocket'];
  const cases = [
    [200, '/api/status', 'Host: localhost:9'],
    [200, '/', 'Host: status.example.org', 'Origin: https://status.example.org'],
    [403, '/api/status', 'Host: rebound.example'],
    [403, '/api/status', 'Host: 127.0.0.1.rebound.example'],
    [403, '/api/status', 'Host: localhost:9', 'Origin: http://localhost:8'],
    [403, '/api/live', 'Host: localhost', 'Origin: null', ...upgrade],
    [404, '/../package.json'],
    [404, '/main.ts'],
  ];
  for (const [code, ...rest] of cases) expect([rest, await statusCode(proxy, ...rest)]).toEqual([rest, code]);
});

test('with a token, only the health checks are open', async () => {
  const proxy = await runProxy({ admin: { port: 0, token: TOKEN } });
  for (const path of ['/', '/api/status', '/metrics']) {
    expect(await statusCode(proxy, path)).toBe(401);
    expect(await statusCode(proxy, path, 'Authorization: Bearer wrong')).toBe(401);
    expect(await statusCode(proxy, path, `Authorization: Bearer ${TOKEN}`)).toBe(200);
    expect(await statusCode(proxy, path, basic(`any:${TOKEN}`))).toBe(200);
  }
  expect(await statusCode(proxy, '/api/live', 'Connection: Upgrade', 'Upgrade: websocket')).toBe(401);
  expect([await statusCode(proxy, '/healthz'), await statusCode(proxy, '/readyz')]).toEqual([200, 200]);
});

test('the live feed cuts its list of rovers, and filters it', async () => {
  const { rover, adminUrl } = await runProxy({ caster });
  await Promise.all(
    Array.from({ length: 120 }, (_, index) =>
      rover('rios1', { headers: [`User-Agent: unit${index}x`], after: gga(41, -4) }),
    ),
  );
  const socket = new WebSocket(`${adminUrl.replace('http', 'ws')}/api/live`);
  onTestFinished(() => socket.terminate());
  const updates = [];
  socket.on('message', (bytes) => updates.push(JSON.parse(bytes)));
  await once(socket, 'open');
  socket.send('UNIT119x');
  const filtered = await until(() => updates.find((update) => update.matchingRovers === 1));
  expect([updates[0].roverCount, updates[0].rovers.length, updates[0].roverPoints.length]).toEqual([120, 100, 120]);
  expect(filtered.rovers).toMatchObject([{ agent: 'unit119x' }]);
});

test('a new token closes the pages that were opened with the old one', async () => {
  const { adminUrl, reload } = await runProxy({ admin: { port: 0, token: TOKEN } });
  const socket = new WebSocket(`${adminUrl.replace('http', 'ws')}/api/live`, { auth: `any:${TOKEN}` });
  await once(socket, 'message');
  await reload({ admin: { port: 0, token: `new-${TOKEN}` } });
  expect(await once(socket, 'close')).toHaveLength(2);
});

test('idle connections cannot crowd out a health check', async () => {
  const proxy = await runProxy();
  const idle = Array.from({ length: 120 }, () => rawClient(proxy.service.admin.address.port));
  await until(() => idle.some((client) => client.closed));
  expect(await statusCode(proxy, '/readyz')).toBe(200);
});

test('the events tell why a crew had no fix, and a storm of one kind pushes out no other', async () => {
  const mountpoints = [
    mountpoint('rios1', { access: 'users' }),
    mountpoint('pale1'),
    mountpoint('zzz', { maxShift: 0.022, station: 'RIOS' }),
  ];
  const users = [{ name: 'ana', password: 'secret' }];
  const proxy = await runProxy({ caster, mountpoints, users });
  await proxy.reload();
  for (const _ of [1, 2]) await proxy.rover('rios1', { login: 'ana:hunter2' });
  await (await proxy.rover('rios1', { login: 'ana:secret' })).based();
  proxy.caster.calls[0].socket.destroy();
  await until(() => proxy.caster.calls[1]);
  await proxy.rover('zzz');
  const events = async (filter) => (await (await fetch(`${proxy.adminUrl}/api/status?events=${filter}`)).json()).events;
  expect(await events('ANA')).toMatchObject([
    { kind: 'upstream', source: 'rios1', text: expect.stringMatching(/closed the connection/) },
    { kind: 'refused', user: 'ana', count: 2, text: '401: wrong user or password' },
  ]);
  await until(async () => (await events('withheld')).length > 0);
  expect((await proxy.status()).mountpoints.map(({ name }) => name)).toEqual(['zzz', 'rios1', 'pale1']);

  for (let typo = 0; typo < 120; typo++) await proxy.rover(`typo${typo}`, { version: 2 });
  expect([(await events('refused')).length, (await events('reload')).length]).toEqual([100, 1]);
  expect(JSON.stringify(await events(''))).not.toContain('hunter2');
});

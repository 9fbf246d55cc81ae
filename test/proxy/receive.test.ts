import { expect, test } from 'vitest';
import { hashPassword } from '../../src/proxy/access/passwords.ts';
import { basic, gga, rawClient, until } from '../support/net.ts';
import { certificate, mountpoint, runProxy } from '../support/proxy.ts';
import { BASE, epoch, NETWORK, placeAt, plus, station, textMessage } from '../support/rtcm.ts';

const upstreams = (secret = { password: 'roof secret' }) => ({
  up: {
    receive: [
      { mountpoint: 'ROOF', ...secret },
      { mountpoint: 'BARN', password: 'barn' },
    ],
  },
});
const mountpoints = [mountpoint('OLD', { source: 'ROOF' }), mountpoint('*', { frame: 'none' })];
const SOURCE = 'SOURCE roof secret /ROOF\r\nSource-Agent: NTRIP test\r\n\r\n';
const post = (login, ...headers) => `${['POST /ROOF HTTP/1.1', basic(login), ...headers].join('\r\n')}\r\n\r\n`;
const plain = (bytes) => bytes;
const chunked = (bytes) => Buffer.concat([Buffer.from(`${bytes.length.toString(16)}\r\n`), bytes, Buffer.from('\r\n')]);

async function farm(settings) {
  const proxy = await runProxy({ upstreams: upstreams(), mountpoints, ...settings });
  const push = async (head = SOURCE, encode = plain, options = {}) => {
    const base = await rawClient(proxy.port, head, options).answered();
    return Object.assign(base, { send: (...parts) => base.socket.write(encode(Buffer.concat(parts.flat()))) });
  };
  const table = async () =>
    (await (await proxy.rover('')).ended()).text.split('\r\n').filter((line) => line.startsWith('STR'));
  return { ...proxy, push, table };
}

test.each([
  ['SOURCE', SOURCE, plain, 'ICY 200 OK'],
  ['SOURCE without the slash, in another case', 'SOURCE roof secret roof\r\nSTR: \r\n\r\n', plain, 'ICY 200 OK'],
  ['SOURCE that ends as HTTP does', 'SOURCE roof secret /ROOF HTTP/1.1\n\n', plain, 'ICY 200 OK'],
  ['POST in chunks', post('any:roof secret', 'Transfer-Encoding: chunked'), chunked, 'HTTP/1.1 200 OK'],
  ['POST that only announces chunks', post(':roof secret', 'Transfer-Encoding: chunked'), plain, 'HTTP/1.1 200 OK'],
])('a base is served in two frames: %s', async (_, head, encode, status) => {
  const proxy = await farm();
  const base = await proxy.push(head, encode);
  const [old, now] = [await proxy.rover('OLD'), await proxy.rover('ROOF')];
  base.send(station(), epoch(1));
  expect(base.status).toBe(status);
  expect([await old.based(), await now.based()]).toEqual([[plus(BASE, NETWORK)], [BASE]]);
  expect(await old.observed(2)).toEqual(epoch(1));
});

test('a base may push over TLS against a hash, with data right behind its request', async () => {
  const { cert, key } = await certificate();
  const proxy = await farm({
    files: { cert, key },
    listen: [{ port: 0, tls: { cert: 'cert', key: 'key' } }],
    upstreams: upstreams({ passwordHash: await hashPassword('roof secret') }),
  });
  await proxy.push(SOURCE + station().toString('latin1'), plain, { tls: { ca: cert } });
  expect(await (await proxy.rover('OLD', { tls: { ca: cert } })).based()).toEqual([plus(BASE, NETWORK)]);
});

test.each([
  ['SOURCE wrong /ROOF\r\n\r\n', 'ERROR - Bad Password'],
  ['SOURCE barn /ROOF\r\n\r\n', 'ERROR - Bad Password'],
  ['SOURCE /ROOF\r\n\r\n', 'ERROR - Bad Password'],
  ['SOURCE ROOF barn\r\n\r\n', 'ERROR - Bad Password'],
  ['SOURCE ROOF rover-pass\r\n\r\n', 'ERROR - Mount Point Taken or Invalid'],
  ['SOURCE roof secret /OLD\r\n\r\n', 'ERROR - Mount Point Taken or Invalid'],
  [post('ana:rover-pass'), 'HTTP/1.1 401 Unauthorized'],
  ['POST /OLD HTTP/1.1\r\n\r\n', 'HTTP/1.1 404 Not Found'],
])('%j is refused, and the connected base goes on', async (head, reply) => {
  const proxy = await farm({ users: [{ name: 'ana', password: 'rover-pass' }] });
  const base = await proxy.push();
  const client = await proxy.rover('OLD');
  const intruder = await proxy.push(head + station(placeAt(41, -5)).toString('latin1'));
  base.send(station(), epoch(1));
  await client.observed(2);
  expect(intruder.text.split('\r\n')[0]).toBe(reply);
  expect(client.bases).toEqual([plus(BASE, NETWORK)]);
  expect(JSON.stringify([proxy.logs, await proxy.status()])).not.toMatch(/secret|rover-pass/);
});

test.each(['OLD', 'ROOF'])(
  'rovers on %s stay while the base is replaced or comes back, and get nothing before its position',
  async (name) => {
    const proxy = await farm();
    const first = await proxy.push();
    const client = await proxy.rover(name);
    first.send(station(), epoch(1));
    await client.observed(2);

    const second = await proxy.push();
    await first.ended();
    second.send(epoch(2), textMessage('no base yet'));
    await client.received(4);
    second.send(station(), epoch(3));
    await client.observed(4);
    second.socket.destroy();
    await until(async () => (await proxy.stateOf(name)).state.startsWith('retrying'));
    (await proxy.push()).send(station(), epoch(4));
    expect(await client.observed(6)).toEqual([epoch(1), epoch(3), epoch(4)].flat());
  },
);

test('a rover gets 503 while the base is away, and the stream as soon as it is there', async () => {
  const proxy = await farm();
  for (let tries = 0; tries < 3; tries++) expect((await proxy.rover('OLD')).status).toContain('503');
  expect((await proxy.rover('OTHER', { version: 2 })).status).toContain('404');
  (await proxy.push()).send(station());
  expect(await (await proxy.rover('OLD')).based()).toEqual([plus(BASE, NETWORK)]);
});

test('its row is made from its stream and its STR header', async () => {
  const proxy = await farm();
  const base = await proxy.push('SOURCE barn /BARN\r\nSTR: ;Finca;RTCM 2;1;0;GLO;;ESP;1;1;1\r\n\r\n');
  base.send(station(placeAt(41.5, -4.25)), epoch(1));
  const fields = (await until(async () => (await proxy.table()).find((line) => line.includes('BARN')))).split(';');
  expect([2, 3, 6, 8, 9, 10, 11].map((at) => fields[at])).toEqual([
    'Finca',
    'RTCM 3',
    'GPS+GAL',
    'ESP',
    '41.50',
    '-4.25',
    '0',
  ]);
  expect(fields[4].match(/\d{4}/g)).toEqual(['1005', '1077', '1097']);
});

test('a nearest mountpoint chooses among the bases that push', async () => {
  const proxy = await farm({ mountpoints: [mountpoint('NEAR', { nearest: '*' })] });
  const [roof, barn] = [await proxy.push(), await proxy.push('SOURCE barn /BARN\r\n\r\n')];
  const client = await proxy.rover('NEAR', { after: gga(41.6, -5) });
  let second = 0;
  await until(() => {
    roof.send(station(placeAt(41, -5)), epoch(++second));
    barn.send(station(placeAt(41.7, -5)), epoch(second));
    return client.observations.length > 0;
  });
  expect(client.bases[0]).toEqual(plus(placeAt(41.7, -5), NETWORK));
});

test('a base that floods, falls silent or loses its password is closed', async () => {
  const proxy = await farm({ timeouts: { silence: 2 } });
  const flooding = await proxy.push();
  flooding.send(station(), Buffer.alloc(3 << 20));
  await flooding.ended();
  await (await proxy.push()).ended();
  const base = await proxy.push();
  await proxy.reload({ upstreams: upstreams({ password: 'new' }) });
  await base.ended();
  const causes = proxy
    .logged(/upstream failed/)
    .map(({ msg }) => msg)
    .join();
  expect(causes).toMatch(/bytes a second.*no RTCM 3 for 2 s.*password is no longer valid/);
});

test.each([
  [{ upstreams: { up: { ...upstreams().up, url: 'ntrip://127.0.0.1:1' } } }, '"url" is for an upstream that is called'],
  [{ upstreams: { up: {} } }, 'needs a "url", or "receive"'],
  [{ upstreams: upstreams({}) }, 'needs either "password" or "passwordHash"'],
  [{ upstreams: { ...upstreams(), other: { receive: [{ mountpoint: 'roof', password: 'x' }] } } }, 'listed twice'],
  [{ mountpoints: [mountpoint('ROFO')] }, 'no base under "receive" is called "ROFO"'],
  [{ mountpoints: [mountpoint('ROOF', { access: 'upstream' })] }, 'only a caster checks'],
])('%j is refused', async (settings, why) => {
  await expect(farm(settings)).rejects.toThrow(why);
});

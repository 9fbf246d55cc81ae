import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { expect, test } from 'vitest';
import { cli, serve, start } from '../support/cli.ts';
import { folderWith, worst } from '../support/files.ts';
import { freePort, ICY, listening, mockCaster, rover, until } from '../support/net.ts';
import { mountpoint, runProxy } from '../support/proxy.ts';
import { BASE, crcOf, epoch, isStation, plus, positionOf, RIOS, station, typeOf } from '../support/rtcm.ts';
import { cct, data, mm, program, quantile, report, run } from './tools.ts';

const isTransformation = (frame) => /^(102[1-7]|130[0-2])$/.test(typeOf(frame));

function goodFramesIn(bytes) {
  const frames = [];
  for (let at = 0; at + 6 <= bytes.length; at++) {
    const frame = bytes.subarray(at, at + 6 + (bytes.readUInt16BE(at + 1) & 0x3ff));
    if (bytes[at] !== 0xd3 || crcOf(frame) !== 0) continue;
    frames.push(frame);
    at += frame.length - 1;
  }
  return frames;
}

/** Fixed solutions by epoch. */
function solve(base, files) {
  const lines = run('rnx2rtkp', ['-p', '2', '-f', '2', '-m', '15', '-e', '-r', ...base.map(String), ...files]).split(
    '\n',
  );
  const rows = lines.filter((line) => /^\d/.test(line)).map((line) => line.split(/\s+/));
  const fixed = new Map(
    rows.filter((row) => row[5] === '1').map((row) => [`${row[0]} ${row[1]}`, row.slice(2, 5).map(Number)]),
  );
  return { solved: rows.length, fixed };
}

const movesBetween = (before, after) =>
  [...after.fixed].flatMap(([time, position]) =>
    before.fixed.has(time) ? [position.map((value, axis) => value - before.fixed.get(time)[axis])] : [],
  );

test.each(readdirSync(data('rtcm')).filter((name) => !/rtcm2|chunked/.test(name)))(
  '%s goes through the running proxy',
  async (name) => {
    const bytes = readFileSync(data(`rtcm/${name}`));
    const expected = goodFramesIn(bytes).filter((frame) => !isTransformation(frame));
    const { rover, caster } = await runProxy();
    const client = await rover('rios1', { version: 2 });
    caster.send(bytes);
    const received = await client.received(expected.length);
    const digest = (move) => (frame) =>
      isStation(frame) ? [typeOf(frame), frame.length, plus(positionOf(frame), move)] : frame.toString('hex');
    expect(expected.length).toBeGreaterThan(0);
    expect(received.map(digest([0, 0, 0]))).toEqual(expected.map(digest(RIOS)));
  },
);

test('the chunked capture is de-chunked before it is framed', async () => {
  const answer = (call) =>
    call.send(
      'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n',
      readFileSync(data('rtcm/pygnssutils-ntrip_chunked.bin')),
    );
  const client = await (await runProxy({ caster: { answer } })).rover('rios1');
  // The counts and the position are those listed with the capture.
  expect(await client.received(109)).toHaveLength(109);
  expect(client.bases).toEqual(Array(3).fill(plus([38119656701, -1758000708, 50936155606], RIOS)));
});

test('the RTCM 2 capture is refused by name', async () => {
  const path = data('rtcm/rtklib-testglo.rtcm2');
  for (const settings of [
    { caster: { answer: (call) => call.send(ICY, readFileSync(path)) } },
    { upstream: { url: `file:${path}` } },
  ]) {
    const { rover, logged } = await runProxy({ ...settings, mountpoints: [mountpoint('rios1')] });
    expect((await (await rover('rios1')).ended()).body).toHaveLength(0);
    expect(logged(/the stream is RTCM 2, not RTCM 3/).length).toBeGreaterThan(0);
  }
  expect(await cli(['rewrite', '--frame', 'itacyl07', path])).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining('RTCM 2'),
  });
});

test.each([
  ['ergnss-tr.ign.es_2102.txt', 255],
  ['gpsd-sapos-2017.log', 3],
  ['snip-excerpt.txt', 77],
])('the sourcetable %s is served', async (name, count) => {
  const rows = readFileSync(data(`sourcetables/${name}`), 'latin1')
    .split(/\r?\n/)
    .filter((line) => /^(STR|NET|CAS);/.test(line));
  const served = (await (await (await runProxy({ caster: { rows } })).rover('')).ended()).text
    .split('\r\n')
    .filter((line) => line.startsWith('STR;'));
  expect(served.map((line) => line.split(';').length)).toEqual(Array(count).fill(19));
});

test('str2str works as the upstream caster', async () => {
  const [source, port] = [await mockCaster(), await freePort()];
  start(program('str2str'), ['-in', `${source.url}/raw`, '-out', `ntripc://ana:secret@:${port}/rios1`]);
  await until(() => source.calls[0]);
  const proxy = await serve(['--upstream', `ntrip://127.0.0.1:${port}`, '--frame', 'itacyl07', '--listen', '0']);
  const client = await rover(proxy.port, 'rios1', { login: 'ana:secret' });
  await until(() => source.send(station(), epoch(1)) && client.bases.length > 0);
  expect(client.bases[0]).toEqual(plus(BASE, RIOS));
  expect((await rover(proxy.port, 'rios1', { login: 'ana:wrong' })).status).toMatch(/401/);
});

test('str2str receives a published stream, and decodes the legacy base from it', async () => {
  // This str2str has no caster input. It listens on a bare port, relays our ICY back, and re-encodes what it decodes.
  const decoded = [];
  const answering = await listening(
    createServer((socket) => socket.on('data', (bytes) => decoded.push(bytes)) && decoded.push(socket)),
  );
  const port = await freePort();
  start(program('str2str'), [
    '-in',
    `tcpsvr://:${port}#rtcm3`,
    '-out',
    `tcpcli://127.0.0.1:${answering.port}#rtcm3`,
    '-msg',
    '1005(1),1077',
    '-b',
    '1',
  ]);
  const { caster, status } = await runProxy({
    publish: [{ mountpoint: 'rios1', url: `ntrip://127.0.0.1:${port}/OLD`, password: 'secret' }],
  });
  const relay = await until(() => decoded.shift());
  const bases = () => goodFramesIn(Buffer.concat(decoded)).filter(isStation).map(positionOf);
  await until(async () => {
    caster.send(station(), epoch(1));
    if ((await status()).publish[0].state === 'connecting') relay.write(ICY);
    return bases().some((base) => base[0] !== 0);
  });
  expect(bases().at(-1)).toEqual(plus(BASE, RIOS));
});

test('a real rover, solved against what str2str pulled through the proxy, moves by the translation of RIOS', async () => {
  const folder = folderWith();
  const original = data('rtk/stromlo/week-rollover-STR24.rtcm3');
  const size = Buffer.concat(goodFramesIn(readFileSync(original))).length;
  const settings = {
    listen: { port: 0 },
    upstreams: { up: { url: `file:${original}`, speed: 100 } },
    mountpoints: [mountpoint('rios1')],
  };
  const proxy = await serve(['--config', folder.write('c.yaml', settings)]);
  const puller = start(program('str2str'), ['-in', `ntrip://127.0.0.1:${proxy.port}/rios1`]);
  await until(() => puller.bytes.length >= size, 90_000);
  const arrived = folder.write('arrived.rtcm3', puller.bytes.subarray(0, size));

  const convert = (name, input) => {
    const [obs, nav] = [folder.path(`${name}.obs`), folder.path(`${name}.nav`)];
    run('convbin', [
      '-r',
      'rtcm3',
      '-tr',
      '2018/07/14',
      '23:50:00',
      '-v',
      '3.03',
      '-f',
      '3',
      '-od',
      '-os',
      '-o',
      obs,
      '-n',
      nav,
      input,
    ]);
    // The base is where RTKLIB's own decoder finds it.
    return {
      obs,
      nav,
      position: /(.*)APPROX POSITION XYZ/.exec(readFileSync(obs, 'latin1'))[1].trim().split(/\s+/).map(Number),
    };
  };
  const field = convert('rover', data('rtk/stromlo/week-rollover-STR17.rtcm3'));
  const [before, after] = [convert('direct', original), convert('proxied', arrived)].map((base) =>
    solve(base.position, [field.obs, base.obs, base.nav, field.nav]),
  );
  const moves = movesBetween(before, after);
  const means = [0, 1, 2].map((axis) => moves.reduce((sum, move) => sum + move[axis], 0) / moves.length);
  const worstM = Math.max(...moves.map((move) => worst(move, [-0.003, -0.035, -0.013])));
  report(
    `Stromlo: ${before.fixed.size}/${before.solved} fixed directly, ${after.fixed.size}/${after.solved} through the proxy; mean move ${means.map((value) => mm(value, 2)).join(', ')}; worst ${mm(worstM)}`,
  );
  expect(before.fixed.size).toBeGreaterThan(570);
  expect([after.fixed.size, after.solved]).toEqual([before.fixed.size, before.solved]);
  expect(worstM).toBeLessThan(0.0005);
});

test('how far a base can be moved, on the real 3.3 km pair', () => {
  const base = [-3978242.4348, 3382841.1715, 3649902.7667];
  const files = ['07590920.05o', '30400920.05o', '07590920.05n'].map((name) => data(`rtk/gsi-0759-3040/${name}`));
  const horizon = `+proj=topocentric +ellps=GRS80 +X_0=${base[0]} +Y_0=${base[1]} +Z_0=${base[2]}`;
  const before = solve(base, files);
  const results = [0.022, 2.7, 5, 24, 100, 326].map((metres) => {
    const [moved] = cct([`+inv ${horizon}`], [[metres * Math.SQRT1_2, metres * Math.SQRT1_2, 0]]);
    const after = solve(
      moved.map((value) => value.toFixed(4)),
      files,
    );
    const errors = movesBetween(before, after).map((move) =>
      Math.hypot(...move.map((value, axis) => value - (moved[axis] - base[axis]))),
    );
    const errorM = quantile(errors, 0.5);
    report(
      `base moved ${metres} m north-east: ${after.solved} solved, ${after.fixed.size} of ${before.fixed.size} fixed${errors.length ? `, error ${mm(errorM)} median, ${mm(quantile(errors, 1))} largest` : ''}`,
    );
    return { solved: after.solved, fixed: after.fixed.size, errorM };
  });
  expect([before.fixed.size, results[1].fixed, results[5].solved]).toEqual([115, 115, 0]);
  expect(results[1].errorM).toBeLessThan(0.001);
});

test('RTKLIB reads a rewritten real RINEX file, and its rover follows the header', async () => {
  const [field, base, orbits] = ['07590920.05o', '30400920.05o', '07590920.05n'].map((name) =>
    data(`rtk/gsi-0759-3040/${name}`),
  );
  const rewritten = folderWith().write('30400920.05o', (await cli(['rewrite', '--frame', 'itacyl07', base])).bytes);
  const options = folderWith().write('header.conf', 'ant2-postype=rinexhead\n');
  const lastFix = (file) =>
    run('rnx2rtkp', ['-k', options, '-p', '2', '-f', '2', '-m', '15', '-e', field, file, orbits])
      .trim()
      .split('\n')
      .at(-1)
      .split(/\s+/)
      .slice(2, 5);
  const [before, after] = [lastFix(base), lastFix(rewritten)];
  expect(
    worst(
      after.map((value, axis) => value - before[axis]),
      [-0.006, -0.017, -0.012],
    ),
  ).toBeLessThan(0.0005);
});

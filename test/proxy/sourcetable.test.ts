import { expect, test } from 'vitest';
import { rawClient, row } from '../support/net.ts';
import { mountpoint, runProxy } from '../support/proxy.ts';

async function servedFields(line, settings) {
  const { rover } = await runProxy({ caster: { rows: [line] }, mountpoints: [mountpoint('*', settings)] });
  return /^STR;[^\r]*/m.exec((await (await rover('')).ended()).text)[0].split(';');
}

test.each([
  ['1004(1),1015(1, all msgs),1006(10)', '1004(1),1006(10)'],
  ['1004(1), 1016(1, all msgs), 1015(1, all msgs)', '1004(1), 1016(1, all msgs)'],
  ['1015 (1) 1004 (1) MSM4', '1004 (1) MSM4'],
  ['1004+1015+1012', '1004+1012'],
])('the details %s lose 1015 and nothing else', async (details, served) => {
  expect((await servedFields(row('M', { details }), { drop: [1015] }))[4]).toBe(served);
});

test('a blank carrier is not made into 0, and a field that ends in "à" keeps both its bytes', async () => {
  const utf8 = Buffer.from('Città').toString('latin1');
  const fields = await servedFields(`STR;M;${utf8};RTCM 3;1005;;GPS;NET;ITA;41;12;0;0;gen;none;B;N;9600;${utf8}`);
  expect([fields[2], fields[5], fields[18]]).toEqual([
    `${utf8} [ITACYL07]`,
    '',
    `frame ITACYL07 (itacyl07, shift), ${utf8}`,
  ]);
});

test('a browser gets the table as plain HTTP and an unknown mountpoint as 404, and a rover that names no NTRIP does not', async () => {
  const { port } = await runProxy({ mountpoints: [mountpoint('rios1')] });
  const [table, unknown] = [
    await fetch(`http://127.0.0.1:${port}/`),
    await fetch(`http://127.0.0.1:${port}/favicon.ico`),
  ];
  expect([table.headers.get('content-type'), await table.text(), unknown.status]).toEqual([
    'text/plain',
    expect.stringMatching(/^STR;rios1/),
    404,
  ]);
  const statusFor = async (agent) =>
    (await rawClient(port, `GET / HTTP/1.1\r\nHost: x\r\nUser-Agent: ${agent}\r\nAccept: */*\r\n\r\n`).answered())
      .status;
  expect(
    await Promise.all(['curl/8.5.0', 'Mozilla/5.0 (X11)', 'ESP32', 'Mozilla NTRIP client'].map(statusFor)),
  ).toEqual(['HTTP/1.1 200 OK', 'HTTP/1.1 200 OK', 'SOURCETABLE 200 OK', 'SOURCETABLE 200 OK']);
});

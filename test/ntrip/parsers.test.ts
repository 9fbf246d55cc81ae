import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseSourceUrl } from '../../src/ntrip/address.ts';
import { ReplyReader } from '../../src/ntrip/caster-reply.ts';
import { GgaScanner } from '../../src/ntrip/gga.ts';
import { readProxyHeader } from '../../src/ntrip/proxy-protocol.ts';
import { RequestReader } from '../../src/ntrip/request.ts';
import { formatSourcetable, mayBeRtcm3, parseSourcetable, streamRow } from '../../src/ntrip/sourcetable.ts';
import { basic, gga, nmea } from '../support/net.ts';
import { cut, station } from '../support/rtcm.ts';

const bytes = (text) => Buffer.from(text, 'latin1');
const anyCuts = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });

describe("a rover's request", () => {
  const read = (text, sizes = []) => {
    const reader = new RequestReader();
    for (const piece of cut(bytes(text), sizes)) {
      const request = reader.push(piece);
      if (request) return request;
    }
  };

  test.each([
    ['GET /RIOS HTTP/1.0\r\n\r\n', { mountpoint: 'RIOS', version: 1 }],
    ['GET /RIOS HTTP/1.1\r\nUser-Agent: NTRIP 2.0 client\r\n\r\n', { version: 1, agent: 'NTRIP 2.0 client' }],
    ['GET RIOS HTTP/1.1\nNTRIP-VERSION: Ntrip/2.0\n\n', { mountpoint: 'RIOS', version: 2 }],
    ['\r\nGET http://elsewhere.example:2101/RIOS?x=1 HTTP/1.1\r\n\r\n', { mountpoint: 'RIOS' }],
    ['GET /RIOS\r\n\r\n', { mountpoint: 'RIOS' }],
    ['GET  HTTP/1.0\r\n\r\n', { mountpoint: '' }],
    ['GET /jtsk%2Bbpv HTTP/1.0\r\n\r\n', { mountpoint: 'jtsk+bpv' }],
    [`GET / HTTP/1.0\r\n${basic('ana:a:ñ')}\r\n\r\n`, { login: { username: 'ana', password: 'a:\xc3\xb1' } }],
    [`GET / HTTP/1.0\r\n${basic(':')}\r\n\r\n`, { login: undefined }],
    ['GET / HTTP/1.0\r\nUser-Agent: a\x1b[2Jb\r\n\r\n', { agent: 'a?[2Jb' }],
  ])('%j', (text, expected) => {
    fc.assert(
      fc.property(anyCuts, (sizes) => void expect(read(text, sizes)).toMatchObject(expected)),
      { numRuns: 20 },
    );
  });

  test.each([
    ['GET /a%0d%0aX:%20y HTTP/1.0\r\n\r\n', /mountpoint/],
    ['GET /../admin HTTP/1.0\r\n\r\n', /mountpoint/],
    ['PUT secret /RIOS\r\n', /^only GET, POST and SOURCE are served here$/],
    ['\x16\x03\x01', /TLS/],
    [`GET /A HTTP/1.0\r\nX: ${'x'.repeat(16_384)}`, /longer than 16384/],
  ])('bad input is refused with its cause (%#)', (text, why) => expect(() => read(text)).toThrow(why));
});

describe("a caster's reply", () => {
  const data = station().toString('latin1');
  const chunks = `A;ext=1\r\n${data.slice(0, 10)}\r\nf\r\n${data.slice(10)}\r\n`;
  const read = (text, sizes = []) => {
    const reader = new ReplyReader();
    return { reader, body: Buffer.concat(cut(bytes(text), sizes).map((piece) => reader.push(piece))) };
  };

  test.each([
    ['ICY 200 OK\r\n', data],
    ['ICY 200 OK\r\n\r\n', data],
    ['ICY 200 OK\r\nServer: Spider \xae\r\nContent-Length: 0\r\n\r\n', data],
    ['HTTP/1.1 200 OK\r\nContent-Type: gnss/data\r\nContent-Length: 3\r\n\r\n', data],
    ['HTTP/1.1 200 OK\r\ntransfer-encoding: Chunked\r\n\r\n', chunks],
    ['HTTP/1.1 200 OK\r\n', data],
    ['HTTP/1.0 200 OK\r\nServer: x\r\n', data],
    ['HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n', data],
    ['HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n', `19\r\n${data}\r\n`],
  ])('%j opens a stream', (head, rest) => {
    fc.assert(
      fc.property(anyCuts, (sizes) => {
        const { reader, body } = read(head + rest, sizes);
        expect([reader.answer.kind, body]).toEqual(['stream', station()]);
      }),
    );
  });

  test('ICY opens the stream before anything follows it', () =>
    expect(read('ICY 200 OK\r\n').reader.answer.kind).toBe('stream'));

  test('data that starts like a header is not swallowed', () => {
    expect(read(`ICY 200 OK\r\nab:${data}\n`).body).toEqual(bytes(`ab:${data}\n`));
  });

  test.each([
    ['SOURCETABLE 200 OK\r\n', 'table', 200],
    ['HTTP/1.1 200 OK\r\nContent-Type: gnss/sourcetable\r\n\r\n', 'table', 200],
    ['HTTP/1.1 200 OK\r\nServer: x\r\nSTR;A;', 'table', 200],
    ['HTTP/1.0 401 Unauthorized\r\n', 'refusal', 401],
    ['ERROR - Bad Password\r\n', 'refusal', 401],
    ['ERROR - Mount Point Taken or Invalid\r\n', 'refusal', 409],
  ])('%j is no stream', (text, kind, status) => expect(read(text).reader.answer).toMatchObject({ kind, status }));

  test.each([
    ['zz\r\n', /not a hexadecimal/],
    ['ffffffffff\r\n', /larger than/],
    ['1'.repeat(2000), /size line/],
  ])('a broken chunk size loses nothing in front of it (%#)', (broken, why) => {
    const { reader, body } = read(`HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n${chunks}${broken}`);
    expect(body).toEqual(station());
    expect(reader.fault.message).toMatch(why);
  });

  test('an endless head is refused', () =>
    expect(() => read(`HTTP/1.1 200 OK\r\n${'A: b\r\n'.repeat(4000)}`)).toThrow(/longer/));
});

describe('GGA', () => {
  const scan = (text, sizes = []) => {
    const scanner = new GgaScanner();
    return cut(bytes(text), sizes)
      .flatMap((piece) => scanner.push(piece) ?? [])
      .at(-1);
  };

  test('is found among other output, however it is cut', () => {
    const sentence = '$GPGGA,123519,4807.038,N,01131.000,W,1,08,0.9,545.4,M,46.9,M,,*55';
    fc.assert(
      fc.property(anyCuts, (sizes) => {
        const found = scan(`\xb5b$\x01${nmea('GPGSV,1,1,00')}Ntrip-GGA: ${sentence}`, sizes);
        expect(found.sentence).toBe(sentence);
        expect(Object.values(found.position)).toEqual(
          [48.1173, -11.516667, 592.3].map((value) => expect.closeTo(value, 5)),
        );
      }),
    );
  });

  test.each([
    ['no fix', gga(41, -4, 100, 0)],
    ['empty fields', nmea('GPGGA,120000,,,,,1,00,,,M,,M,,')],
    ['0, 0', gga(0, 0)],
    ['a bad checksum', gga(41, -4).replace('4100', '4200')],
    ['61 minutes', nmea('GPGGA,120000,4161.0,N,00400.0,W,1,08,1,100,M,0,M,,')],
    ['a cut-off line', '$GPGGA,120000,4130.0,N,00400.0,W,1,08\r\n'],
    ['an endless line', `$GPGGA,${'1'.repeat(5000)}\r\n`],
  ])('%s is no position', (_, text) => expect(scan(text)).toBeUndefined());
});

describe('the sourcetable', () => {
  test('short, long and Latin-1 rows come out whole, with 19 fields', () => {
    const table = parseSourcetable(
      bytes('CAS;h;2101\nSTR;A;Alca\xf1ices\nSTR;B;;;;;;;;;;;;;;;;;x;y\nENDSOURCETABLE\n'),
    );
    expect(formatSourcetable(table).toString('latin1').split('\r\n')).toEqual([
      'STR;A;Alca\xf1ices;;;;;;;0.00;0.00;0;0;;none;N;N;0;',
      'STR;B;;;;;;;;0.00;0.00;0;0;;none;N;N;0;x y',
      'ENDSOURCETABLE',
      '',
    ]);
  });

  test.each([
    ['M;RTCM 3.2;1006 (10);;2;GPS+GLO;NET;DEU', 'M;RTCM 3.2;1006 (10);2;GPS+GLO;NET;DEU'],
    ['Bonn; roof;RTCM 3.2;1006;2;GPS;NET;DEU', 'Bonn roof;RTCM 3.2;1006;2;GPS;NET;DEU'],
    ['M;RTCM 3.2;1006;1077;1087;2;GPS;NET;DEU', 'M;RTCM 3.2;1006,1077,1087;2;GPS;NET;DEU'],
    ['M;RTCM 3.2;1006;2;GPS;;NET;DEU', 'M;RTCM 3.2;1006;2;GPS;NET;DEU'],
    ['M;RTCM 3.2;1006;2;GPS;NET', 'M;RTCM 3.2;1006;2;GPS;NET;'],
  ])('a row that begins %s is realigned', (written, meant) => {
    const [row] = parseSourcetable(bytes(`STR;M;${written};0;0;1;1;gen;none;B;N;9600;x`)).streams;
    expect(Object.values(row).join(';')).toBe(`M;${meant};0;0;1;1;gen;none;B;N;9600;x`);
  });

  test('a row that cannot be read says nothing of its position or its kind', () => {
    const [row] = parseSourcetable(bytes('STR;M;M;RTCM 3;1005;2;GPS;NET;DEU;50.1;;8.2;no;0;0')).streams;
    expect(row).toMatchObject({ format: 'RTCM 3', latitude: '', nmea: '', solution: '' });
  });

  test('formats are told apart as casters spell them', () => {
    const formats = ['RTCM3.2', 'RTCM 3', 'rtcm_3.3', '', 'RTCM 2.3', 'RTCM2.3', 'CMR+', 'RAW'];
    expect(formats.filter((format) => mayBeRtcm3(streamRow({ format })))).toEqual(formats.slice(0, 4));
  });
});

describe('the PROXY header', () => {
  const binary = (rest) => Buffer.from(`0d0a0d0a000d0a515549540a${rest}`, 'hex');

  test.each([
    [bytes('PROXY TCP4 192.0.2.7 192.0.2.1 5000 2101\r\n'), '192.0.2.7'],
    [bytes('PROXY UNKNOWN\r\n'), undefined],
    [binary('2111000cc0000207c000020113880835'), '192.0.2.7'],
    [binary(`2121002420010db8${'0'.repeat(23)}7${'0'.repeat(40)}`), '2001:db8::7'],
    [binary('20000000'), undefined],
  ])('is read, and gives the client address (%#)', (header, clientAddress) => {
    expect(readProxyHeader(header.subarray(0, -1))).toBeUndefined();
    expect(readProxyHeader(Buffer.concat([header, bytes('GET /')]))).toEqual({ length: header.length, clientAddress });
  });

  test.each([bytes('GET /'), bytes('PROXY TCP4 host a 1 2\r\n'), bytes('PROXY  x a 1 2\r\n'), binary('21110002c000')])(
    '%# is refused',
    (header) => {
      expect(() => readProxyHeader(header)).toThrow(/PROXY/);
    },
  );
});

test('a URL takes any password, and an error never repeats it', () => {
  const login = { username: 'ana', password: 'p@ss:/#1' };
  expect(parseSourceUrl('ntrip://ana:p@ss:/#1@[::1]/RIOS')).toEqual({
    scheme: 'ntrip',
    host: '::1',
    port: 2101,
    mountpoint: 'RIOS',
    login,
  });
  expect(() => parseSourceUrl('ntrip://ana:secret@host:99999')).toThrow(/^(?!.*secret).*HOST:PORT/);
});

import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { parseColumns } from '../../src/formats/points/columns.ts';
import { readPoints } from '../../src/formats/points/read-points.ts';
import { csvRow } from '../../src/formats/points/write-points.ts';
import { gather, streamOf } from '../support/files.ts';
import { cut } from '../support/rtcm.ts';

async function read(content, options) {
  const rows = (await gather(readPoints(streamOf(...cut(Buffer.from(content), [7])), options))).flat();
  return rows.map((row) =>
    row.problem
      ? `${row.line}: ${row.problem}`
      : [row.id, ...Object.values(row.point).map((value) => +value.toFixed(8))],
  );
}

describe('the same points, however they are saved', () => {
  const clean = 'id,e,n,h\nP1,566296.538,4529332.307,6.501\nP2,566000.5,4529000.25,1200\n';

  test.each([
    ['clean', clean],
    ['CRLF and a byte-order mark', `\ufeff${clean.replaceAll('\n', '\r\n')}`],
    ['CR alone, with no last line end', clean.trim().replaceAll('\n', '\r')],
    ['UTF-16 with tabs', iconv.encode(clean.replaceAll(',', '\t'), 'utf-16le', { addBOM: true })],
    ['UTF-16, big-endian and unmarked', iconv.encode(clean, 'utf-16be')],
    ['gzip', gzipSync(clean)],
    ['semicolons and decimal commas', `sep=;\n${clean.replaceAll(',', ';').replaceAll('.', ',')};;;\n`],
    ['blanks and decimal commas', clean.replaceAll(',', '   ').replaceAll('.', ',')],
    ['quoted decimal commas', 'id,e,n,h\n"P1","566296,538","4529332,307","6,501"\nP2,"566000,5","4529000,25",1200\n'],
    ['digit groups', 'id;e;n;h\nP1;566.296,538;4.529.332,307;6,501\nP2;566 000,5;4\u00a0529\u00a0000,25;1200\n'],
    ['titles and blank rows', `Survey of 3 May 2024, crew 2\n\n# a comment\n${clean.replaceAll('\n', '\n\n')}`],
    ['a title and no header', `Job 17\n${clean.slice(9)}`],
    [
      'other names and order',
      'Cota (m);NORTHING;Code;Punto;Este [m]\n6.501;4529332.307;x;P1;566296.538\n1200;4529000.25;y;P2;566000.5',
    ],
    ['X, Y, Z for east, north, height', clean.replace('id,e,n,h', '# Name,X,Y,Z')],
    [
      'an antenna height beside Z',
      'Punto;X;Y;Z;Altura antena;H Prec\nP1;566296,538;4529332,307;6,501;2;0\nP2;566000,5;4529000,25;1200;2;0',
    ],
    ['a heading of two words among blanks', clean.replaceAll(',', '  ').replace('id', 'Point ID')],
    ['N° for the id', clean.replace('id,e,n,h', 'N°,X,Y,Z')],
    ['a title with numbers', `Zakazka 12 2024\n${clean.slice(9).replaceAll(',', ' ')}`],
    ['a row of units', clean.replace('\n', '\n,[m],[m],[m]\n')],
    ['descriptions', 'P1 566296.538 4529332.307 6.501 iron pin\nP2 566000.5 4529000.25 1200 wall'],
    ['a note of two lines', 'id,e,n,h,note\nP1,566296.538,4529332.307,6.501,"a,\nb"\nP2,566000.5,4529000.25,1200,'],
    ['a stray quote', 'id,e,n,h,note\nP1,566296.538,4529332.307,6.501,"pin\nP2,566000.5,4529000.25,1200,'],
  ])('%s', async (_, content) => {
    const expected = [
      ['P1', 566296.538, 4529332.307, 6.501],
      ['P2', 566000.5, 4529000.25, 1200],
    ];
    expect(await read(content, { form: 'enh' })).toEqual(expected);
    expect(await read(content, {})).toEqual(expected);
  });

  test.each([
    'A,40.5125,-4.25,10',
    'A;40,5125;355,75;10',
    'A,40°30\'45"N,4°15\'00"W,10',
    'A,"40°30\'45.0""N","4°15\'00""W",10',
    'A;N 40º 30′ 45,0″;−4º 15′;10',
    'A 40° 30\' 45.0" N 4° 15\' 0" W 10',
    'A 40 30 45.0 -4 15 00.0 10',
    'A 40 30 45.0 N 4 15 00.0 W 10',
    'A,40 30 45,-4 15 0,10',
    'A\t40:30:45\t-4:15:00\t10',
    'id,Lat,min,sec,Lon,min,sec,h\nA,40,30,45.0,-4,15,0,10',
    'id;Latitude;;;;Longitude;;;;h\nA;40;30;45,0;N;4;15;0;W;10',
    'id,lat,N/S,lon,E/W,h\nA,40.5125,N,4.25,W,10',
    'name,longitude,latitude,alt\nA,-4.25,40.5125,10',
    'id lat lon h\nA 40 30 45.0 -4 15 00.0 10',
  ])('%s', async (content) => expect(await read(content, { form: 'llh' })).toEqual([['A', 40.5125, -4.25, 10]]));

  test.each([
    ['a negative angle below one degree', 'A,40,-0°30\'00"', 'llh', ['A', 40, -0.5, 0]],
    ['no id', '566296.5,4529332.3,6.5', 'enh', ['1', 566296.5, 4529332.3, 6.5]],
    ['a number for an id, and no height', '101,566296.5,4529332.3', 'enh', ['101', 566296.5, 4529332.3, 0]],
    ['neither id nor height', '40.5 -4.25', 'llh', ['1', 40.5, -4.25, 0]],
    ['an id like a hemisphere', 'N12 40.5 -4.25', 'llh', ['N12', 40.5, -4.25, 0]],
    [
      'an id of two words',
      'San Pedro 4382064.7 2023782.3 4155326.1',
      'xyz',
      ['San Pedro', 4382064.7, 2023782.3, 4155326.1],
    ],
  ])('%s', async (_, content, form, expected) => expect(await read(content, { form })).toEqual([expected]));

  test.each(['A 574341.8 1280152.1', 'bod;X;Y\nA;1280152,1;574341,8', 'id,x,y\nA,-574341.8,-1280152.1'])(
    'Krovak as %j',
    async (content) => {
      expect(await read(content, { form: 'enh', writtenPositive: true })).toEqual([['A', -574341.8, -1280152.1, 0]]);
    },
  );

  test('O is west where the frame is, and otherwise needs saying', async () => {
    for (const content of ['A 40 30 45.0 N 4 15 00.0 O 10', 'A;40°30\'45"N;4°15\'00"O;10']) {
      expect(await read(content, { form: 'llh', isWestern: true })).toEqual([['A', 40.5125, -4.25, 10]]);
      expect(await read(content, { form: 'llh' })).toEqual([expect.stringContaining('could be west or east')]);
    }
  });

  test('columns can be named', async () => {
    expect(await read('A 40 30 45.0 -4 15 00.0 10', { form: 'llh', columns: parseColumns('id,lat,lon,h') })).toEqual([
      ['A', 40.5125, -4.25, 10],
    ]);
    expect(await read('7 x 2.5 1.5 99', { form: 'enh', columns: parseColumns('id,-,n,e') })).toEqual([
      ['7', 1.5, 2.5, 0],
    ]);
  });
});

describe('code pages', () => {
  const idsIn = async (ids, page, options) =>
    (await read(iconv.encode(ids.map((id) => `${id};1,5;2,5\n`).join(''), page), { form: 'enh', ...options })).map(
      (row) => (row.map ? row[0] : row),
    );

  test.each([
    ['windows-1253', ['Καβάλα', 'Θάσος']],
    ['windows-1250', ['Žilina', 'Ľubeľa', 'Trenčín']],
    ['windows-1252', ['León', 'Ávila']],
  ])('%s is told from the text', async (page, ids) => expect(await idsIn(ids, page)).toEqual(ids));

  test('a stray byte in UTF-8 does not turn the line into a code page', async () => {
    const content = Buffer.concat([Buffer.from('Ľubeľa Žilina'), Buffer.from('\xe9;1,5;2,5', 'latin1')]);
    expect(await read(content, { form: 'enh' })).toEqual([expect.stringContaining('a byte that is not')]);
  });

  test('an ambiguous name needs the frame or the user to decide', async () => {
    expect(await idsIn(['Vallès'], 'windows-1252')).toEqual([
      expect.stringMatching(/"Vallès" in windows-1252 or "Vallčs" in windows-1250.*--encoding/),
    ]);
    expect(await idsIn(['Vallès'], 'windows-1252', { usualEncoding: 'windows-1252' })).toEqual(['Vallès']);
    expect(await idsIn(['Vallès'], 'windows-1252', { encoding: 'windows-1250' })).toEqual(['Vallčs']);
  });
});

describe('what cannot be read is said', () => {
  test.each([
    ['B,abc,2.5,3', /^2: e "abc" is not a number/],
    ['B,1.5', /^2: n is missing/],
    ['B,1,5,2,5,3', /^2: 6 fields where 4 are expected \(decimal commas/],
    ['B,1.5,2.5,"1,234"', /^2: h "1,234" could have decimals or thousands/],
    ['B,1.5,2.5,-9999', /^2: a height of -9999 m/],
    ['B,1e999,2.5,3', /^2: e "1e999" is not a number/],
  ])('%s', async (bad, why) => {
    const rows = await read(`A,1.5,2.5,3\n${bad}\nC,1.5,2.5,3\n`, { form: 'enh' });
    expect(rows).toEqual([['A', 1.5, 2.5, 3], expect.stringMatching(why), ['C', 1.5, 2.5, 3]]);
  });

  test.each([
    ["A,40°61',4", /60 or more/],
    ["A,4°15'W,40°30'N", /other axis/],
    ['A,140.5,-35.5', /are they swapped/],
    ['A,#N/A,#N/A', /^1: lat "#N\/A"/],
    ['A,4x.5,4.25,10', /^1: lat "4x.5"/],
  ])('%s, even in the first line', async (bad, why) =>
    expect((await read(`${bad}\nB,40.5125,4.25`, { form: 'llh' }))[0]).toMatch(why),
  );

  test.each([
    ['id,lat,lon\nA,1.5,2.5', /no column for e and n/],
    ['id,east (ft),north (ft)\nA,1.5,2.5', /does not say which/],
    ['id,e_old,n_old,e_new,n_new\nA,1.5,2.5,1.6,2.6', /could both be [en]/],
    ['id,e,n,Elevation (cm)\nA,1.5,2.5,3', /not in metres/],
    ['Mark label E N H\nA 1.5 2.5 3', /more words than/],
    ['566296 4529332 6', /could be an id or a coordinate/],
    ['PK\x03\x04', /spreadsheet/],
  ])('the list %j', (content, why) => expect(read(content, { form: 'enh' })).rejects.toThrow(why));
});

test.each(['Lat (DD.MMSS),Lon', 'Lat_DMS,Lon_DMS', 'Latitud,Longitud (W)'])(
  'the header %s is not taken for plain degrees',
  (header) => expect(read(`id,${header}\nA,40.3045,4.15`, { form: 'llh' })).rejects.toThrow(/not in plain degrees/),
);

test('a number that may have lost its thousands is not guessed at', async () => {
  expect(await read('A;566.296;4.529.332;6', { form: 'enh' })).toEqual([
    expect.stringContaining('decimals or thousands'),
  ]);
});

test.each([
  ['=1+1', "'=1+1"],
  ['@A', "'@A"],
  ['-2+3', "'-2+3"],
  ['a;"b"', '"a;""b"""'],
])('the id %s stays text, and reads back as it was', async (id, written) => {
  const line = csvRow(id, { eastM: 1.5, northM: -0.00001, heightM: 2 });
  expect(line).toBe(`${written},1.5000,0.0000,2.0000\n`);
  expect((await read(`id,e,n,h\n${line}`, { form: 'enh' }))[0][0]).toBe(id);
});

// Small grids in each format, written from the formats' descriptions. `at` gives the value at a node.

const nodes = ({ west, south, step, columns, rows }) =>
  Array.from({ length: rows }, (_, row) =>
    Array.from({ length: columns }, (_, column) => [west + column * step, south + row * step]),
  );

const binary = (method, size, values) =>
  Buffer.concat(
    values.map((value) => {
      const bytes = Buffer.alloc(size);
      bytes[method](value);
      return bytes;
    }),
  );

const lines = (shape, at) => nodes(shape).map((row) => row.map((node) => at(...node)).join(' '));
const values = (shape, at) => nodes(shape).flatMap((row) => row.map((node) => at(...node)));
const extent = ({ west, south, step, columns, rows }) => [
  west,
  west + step * (columns - 1),
  south,
  south + step * (rows - 1),
];

export const hepos = (shape, at) =>
  [shape.rows, shape.columns, shape.step, shape.south, shape.west, ...lines(shape, at), ''].join('\n');

export const surferText = (shape, at) =>
  ['DSAA', `${shape.columns} ${shape.rows}`, extent(shape).join(' '), '0 1', ...lines(shape, at), ''].join('\n');

export const surferBinary = (shape, at) =>
  Buffer.concat([
    Buffer.from('DSBB'),
    binary('writeInt16LE', 2, [shape.columns, shape.rows]),
    binary('writeDoubleLE', 8, [...extent(shape), 0, 1]),
    binary('writeFloatLE', 4, values(shape, at)),
  ]);

export const gtx = (shape, at) =>
  Buffer.concat([
    binary('writeDoubleBE', 8, [shape.south, shape.west, shape.step, shape.step]),
    binary('writeInt32BE', 4, [shape.rows, shape.columns]),
    binary('writeFloatBE', 4, values(shape, at)),
  ]);

/** Each sub-grid's `at` gives [east, north] in arc seconds. */
export function ntv2(subgrids, order = 'LE') {
  const record = (name, value) => Buffer.concat([Buffer.from(name.padEnd(8)), value], 16);
  const whole = (name, value) => record(name, binary(`writeInt32${order}`, 4, [value]));
  const real = (name, value) => record(name, binary(`writeDouble${order}`, 8, [value]));
  const text = (name, value = '') => record(name, Buffer.from(value.padEnd(8)));
  const overview = [
    whole('NUM_OREC', 11),
    whole('NUM_SREC', 11),
    whole('NUM_FILE', subgrids.length),
    text('GS_TYPE', 'SECONDS'),
  ];
  const names = ['VERSION', 'SYSTEM_F', 'SYSTEM_T', 'MAJOR_F', 'MINOR_F', 'MAJOR_T', 'MINOR_T'].map((name) =>
    text(name),
  );
  const bodies = subgrids.flatMap(({ shape, at }, index) => {
    const [west, east, south, north] = extent(shape).map((degrees) => degrees * 3600);
    const limits = {
      S_LAT: south,
      N_LAT: north,
      E_LONG: -east,
      W_LONG: -west,
      LAT_INC: shape.step * 3600,
      LONG_INC: shape.step * 3600,
    };
    const shifts = nodes(shape).flatMap((row) =>
      row.reverse().flatMap((node) => [at(...node)[1], -at(...node)[0], 0, 0]),
    );
    return [
      ...[text('SUB_NAME', `G${index}`), text('PARENT', index ? 'G0' : 'NONE'), text('CREATED'), text('UPDATED')],
      ...Object.entries(limits).map(([name, value]) => real(name, value)),
      whole('GS_COUNT', shape.rows * shape.columns),
      binary(`writeFloat${order}`, 4, shifts),
    ];
  });
  return Buffer.concat([...overview, ...names, ...bodies, text('END')]);
}

/**
 * Made-up stand-ins for the HEPOS grids, 40 km square. They pass through the published corrections at the worked
 * example, and the east one rises by 10 mm for each kilometre east.
 */
export function greekGrids() {
  const shape = { west: 546000, south: 2510000, step: 2000, columns: 21, rows: 21 };
  return {
    'dE_2km_V1-0.grd': hepos(shape, (east) => (-12.2 + (east - 566446) / 1000).toFixed(3)),
    'dN_2km_V1-0.grd': hepos(shape, () => -18.4),
  };
}

/** One uncompressed image. Each band is `[description, at]`, and `items` is GDAL's metadata. */
export function geoTiff(shape, items, bands, system = 4258) {
  const planes = bands.map(([, at]) =>
    binary(
      'writeFloatLE',
      4,
      nodes(shape)
        .reverse()
        .flat()
        .map((node) => at(...node)),
    ),
  );
  const metadata = [
    ...Object.entries(items).map(([name, value]) => `<Item name="${name}">${value}</Item>`),
    ...bands.map(([name], sample) => `<Item name="DESCRIPTION" sample="${sample}" role="description">${name}</Item>`),
  ];
  const [shorts, longs, doubles] = [
    [3, 'writeUInt16LE', 2],
    [4, 'writeUInt32LE', 4],
    [12, 'writeDoubleLE', 8],
  ].map(([type, method, size]) => (list) => [type, list.length, binary(method, size, list)]);
  const text = Buffer.from(`<GDALMetadata>${metadata.join('')}</GDALMetadata>\0`);
  const tags = Object.entries({
    256: longs([shape.columns]),
    257: longs([shape.rows]),
    258: shorts(bands.map(() => 32)),
    259: shorts([1]),
    273: longs(planes.map((plane, index) => 8 + index * plane.length)),
    277: shorts([bands.length]),
    278: longs([shape.rows]),
    279: longs(planes.map((plane) => plane.length)),
    284: shorts([2]),
    339: shorts(bands.map(() => 3)),
    33550: doubles([shape.step, shape.step, 0]),
    33922: doubles([0, 0, 0, shape.west, extent(shape)[3], 0]),
    34735: shorts([1, 1, 1, 3, 1024, 0, 1, 2, 1025, 0, 1, 2, 2048, 0, 1, system]),
    42112: [2, text.length, text],
  });
  const directoryAt = 8 + Buffer.concat(planes).length;
  let free = directoryAt + 6 + 12 * tags.length;
  const entries = tags.map(([tag, [type, count, bytes]]) => {
    const value = bytes.length <= 4 ? bytes : longs([free])[2];
    free += bytes.length;
    return Buffer.concat([shorts([Number(tag), type])[2], longs([count])[2], value], 12);
  });
  const head = [Buffer.from('II*\0'), longs([directoryAt])[2]];
  return Buffer.concat([
    ...head,
    ...planes,
    shorts([tags.length])[2],
    ...entries,
    Buffer.alloc(4),
    ...tags.map(([, [, , bytes]]) => bytes),
  ]);
}

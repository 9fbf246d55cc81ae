export const record = (value, label) => `${value.padEnd(60)}${label}\n`;
export const position = (...xyz) =>
  record(xyz.map((value) => value.toFixed(4).padStart(14)).join(''), 'APPROX POSITION XYZ');

/** A made-up observation file. */
export const rinex = ({
  version = '3.04',
  marker = 'RIOS00ESP',
  at = position(4738104.9197, -417863.8114, 4236216.7657),
  more = '',
  body = '',
} = {}) =>
  [
    record(`${version.padStart(9)}           OBSERVATION DATA    M`, 'RINEX VERSION / TYPE'),
    record('Estaci\xf3n', 'COMMENT'),
    at,
    record(marker, 'MARKER NAME'),
    more,
    record('', 'END OF HEADER'),
    '> 2024 01 01 00 00  0.0000000  0  1\nG01  20000000.000  \n',
    body,
  ].join('');

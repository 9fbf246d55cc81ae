/** Under PROJ's names. */
export const LENGTH_UNITS = {
  m: { metres: 1, name: 'metres' },
  ft: { metres: 0.3048, name: 'international feet' },
  'us-ft': { metres: 1200 / 3937, name: 'US survey feet' },
} as const;

export type LengthUnit = keyof typeof LENGTH_UNITS;
export const LENGTH_UNIT_NAMES = Object.keys(LENGTH_UNITS) as LengthUnit[];

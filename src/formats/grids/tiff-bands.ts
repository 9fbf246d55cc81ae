// The bands of one image of a GeoTIFF, as grids.
import type { GeoTIFFImage } from 'geotiff';
import type { Grid, Lattice } from '../../geodesy/grid.ts';
import { expectAtLeast, expectSize, GridFormatError, geographicGridOf, gridOf, MAX_NODES } from './grid-file.ts';

export interface Band {
  readonly description: string;
  readonly unit: string;
  readonly isPositiveWest: boolean;
  read(factor: number): Promise<Grid>;
}

const MODEL_PROJECTED = 1;
const RASTER_POINT = 2;
const MAX_BANDS = 16;

export function isProjected(image: GeoTIFFImage): boolean {
  return image.getGeoKeys()?.GTModelTypeGeoKey === MODEL_PROJECTED;
}

/** Later images may leave out the metadata that the first one gives. */
export async function bandsOf(image: GeoTIFFImage, first: GeoTIFFImage): Promise<Band[]> {
  const lattice = latticeOf(image);
  const noData = image.getGDALNoData() ?? first.getGDALNoData() ?? Number.NaN;
  const bands: Band[] = [];
  for (let sample = 0; sample < image.getSamplesPerPixel(); sample++) {
    const own = (await image.getGDALMetadata(sample)) ?? {};
    const metadata = { ...(await first.getGDALMetadata(sample)), ...own };
    if (Number(metadata.constant_offset ?? 0) !== 0) throw new GridFormatError('it has a constant_offset');
    bands.push({
      description: String(metadata.DESCRIPTION ?? ''),
      unit: String(metadata.UNITTYPE ?? ''),
      isPositiveWest: metadata.positive_value === 'west',
      async read(factor: number): Promise<Grid> {
        const raster = await image.readRasters({ samples: [sample], interleave: true });
        const [offset, scale] = [Number(own.OFFSET ?? 0), Number(own.SCALE ?? 1)];
        return (isProjected(first) ? gridOf : geographicGridOf)(lattice, (column, row) => {
          const raw = raster[(lattice.rows - 1 - row) * lattice.columns + column] as number;
          return raw === noData || raw === Math.fround(noData) ? Number.NaN : (offset + raw * scale) * factor;
        });
      },
    });
  }
  return bands;
}

export function latticeOf(image: GeoTIFFImage): Lattice {
  const [stepX = 0, stepY = 0] = image.fileDirectory.getValue('ModelPixelScale') ?? [];
  const [tieColumn = 0, tieRow = 0, , tieX = Number.NaN, tieY = Number.NaN] =
    image.fileDirectory.getValue('ModelTiepoint') ?? [];
  // Where a pixel is an area, the tie point is its corner and the node its centre.
  const toNode = image.getGeoKeys()?.GTRasterTypeGeoKey === RASTER_POINT ? 0 : 0.5;
  const rows = image.getHeight();
  const west = tieX + (toNode - tieColumn) * stepX;
  const south = tieY - (toNode - tieRow + rows - 1) * stepY;
  return { west, south, stepX, stepY, columns: image.getWidth(), rows };
}

/** The library reads missing blocks as zeros, which here would be a shift of zero. */
export async function checkBlocks(image: GeoTIFFImage, fileBytes: number): Promise<void> {
  if (!image.littleEndian && Number((await image.fileDirectory.loadValue('Predictor')) ?? 1) !== 1) {
    throw new GridFormatError(
      'it is big-endian with a predictor: convert it with gdal_translate -co ENDIANNESS=LITTLE',
    );
  }
  const blockKind = image.isTiled ? 'Tile' : 'Strip';
  const list = async (tag: 'Offsets' | 'ByteCounts'): Promise<number[]> =>
    Array.from(((await image.fileDirectory.loadValue(`${blockKind}${tag}`)) ?? []) as ArrayLike<number>, Number);
  const [offsets, sizes] = [await list('Offsets'), await list('ByteCounts')];
  const [width, height, samples] = [image.getTileWidth(), image.getTileHeight(), image.getSamplesPerPixel()];
  if (!(samples <= MAX_BANDS && width * height <= MAX_NODES)) throw new GridFormatError('its blocks are too large');
  const planes = image.planarConfiguration === 2 ? samples : 1;
  const blocks = Math.ceil(image.getWidth() / width) * Math.ceil(image.getHeight() / height) * planes;
  expectSize(sizes.filter((size, index) => size > 0 && offsets[index]).length, blocks, 'blocks of data');
  const end = offsets.reduce((furthest, offset, index) => Math.max(furthest, offset + (sizes[index] ?? 0)), 0);
  expectAtLeast(fileBytes, end, 'bytes');
}
